-- One row a claim row read, with the numbers of the perils that it is of, and the first of them.
SELECT
    *,
    list_filter([
        {% for peril in perils %}
        if(true{% for _ in peril.only %} AND peril_{{ peril.number }}_{{ loop.index0 }}{% endfor %}, {{ peril.number }}::TINYINT, NULL),
        {% endfor %}
    ], lambda number: number IS NOT NULL) AS perils_met,
    perils_met[1] AS peril
FROM claims_typed
