load_from:
  - python_module:
      module_name: tarifa.pipelines.definitions
      location_name: tarifa
