{# From `rated` to the gross premium, and the query's result. #}
priced AS (
    SELECT
        *,
        ({{ 'on_the_scale' if rating.perils else 'risk_premium' }} * {{ rating.loaded | double }}{{ ' * level_relativity' if not rating.perils }} + {{ rating.loadings.fixed_expense | double }})
            / (1 - {{ rating.loadings.expense_ratio | double }}) AS with_expenses,
        if(with_expenses IS NULL, NULL, greatest(with_expenses, {{ rating.loadings.minimum_premium | double }})) AS unrounded,
        {{ 'floor(unrounded * 100 + %s) / 100' % (half_cent | double) if rating.in_money else 'unrounded' }} AS gross_premium
    FROM rated
),

-- An input column of the same name gives way to the price.
inputs AS (SELECT COLUMNS(lambda name: lower(name) NOT IN ({{ outputs | map('lower') | map('literal') | join(', ') }})) FROM {{ 'all_risks' if rating.perils else 'numbered' }})

SELECT inputs.* EXCLUDE ("#row"){% for name in outputs %}, priced.{{ name | identifier }}{% endfor %}

FROM inputs
INNER JOIN priced USING ("#row")
ORDER BY "#row"
