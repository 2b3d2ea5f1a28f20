-- One row an observation, with the keys of its cell and its modelled exposure.
SELECT
    {% for key in keys %}
    {{ key }},
    {% endfor %}
    modelled_exposure AS size
FROM observations
