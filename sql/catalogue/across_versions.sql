-- One row a row of a table in any version, with that version's labels.
WITH stored AS (
    {% include 'catalogue/files.sql' %}

)

SELECT
    about.version AS {{ labels.version }},
    stored.* EXCLUDE ("#path"),
    {% for label, name in labels.items() if label != 'version' %}
    about.{{ label }} AS {{ name }},
    {% endfor %}
FROM stored
INNER JOIN version_labels AS about ON about.version = regexp_extract("#path", '([^/\\]+)[/\\]tables[/\\][^/\\]+$', 1)
