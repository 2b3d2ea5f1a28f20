"""The assets, their metadata and the schedule, without a server."""

import datetime as dt
import inspect
import zoneinfo

import dagster as dg
import pytest
from pytest import approx
from tarifa.assets.shown import ASSETS
from tarifa.pipelines.products import build_definitions
from tarifa.pipelines.resources import PricingResource

from books import IN_ROW, MOTOR, in_row_book, lookup, motor_book, write
from tarifa import Store, TarifaError
from tarifa.steps.step import STEPS

TINY = IN_ROW + '[frequency]\nfactors = ["area"]\n'


def definitions(*specs):
    return build_definitions(specs, PricingResource(store=str(Store().path)))


@pytest.mark.system
def test_every_asset_has_its_words_numbers_table_and_chart(tmp_path):
    book = motor_book()
    book["policies"][5, "end"] = dt.date(2000, 1, 1)
    spec = (
        MOTOR.replace("[severity]", 'credibility = ["zip"]\n[severity]')
        + '[bonus_malus]\nscale = "brazil"\nlapse_rate = 0.1'
    )
    defs = definitions(write(tmp_path, spec, **book))
    result = defs.resolve_job_def("price_motor").execute_in_process(partition_key="2026")
    made = [event.materialization for event in result.get_asset_materialization_events()]
    assert len(made) == 12 and all(len(spec.description) > 40 for spec in defs.resolve_all_asset_specs())
    for each in made:
        assert {"preview", "chart", "dagster/column_schema"} <= each.metadata.keys() and each.partition == "2026"
        assert any(isinstance(value.value, int | float) for key, value in each.metadata.items() if "/" not in key)
        columns = each.metadata["dagster/column_schema"].schema.columns
        assert [column.name for column in columns if not column.description] == []
    shown = {each.asset_key.path[-1]: each.metadata for each in made}
    assert shown["tariff_cells"]["dagster/row_count"].value == len(Store().version().table("cells")) > 100
    assert (
        shown["policies"]["dagster/row_count"].value == 3600 and "| 2 | 00000 |" in shown["policies"]["preview"].value
    )
    aside = next(check for check in result.get_asset_check_evaluations() if check.check_name == "rows_as_expected")
    assert not aside.passed and "00001" in aside.metadata["offending_rows"].value


def test_an_assets_parameters_are_its_steps_and_the_edges_carry_them(tmp_path):
    assert {name: list(inspect.signature(show).parameters) for name, (show, _) in ASSETS.items()} == {
        name: list(inspect.signature(step.work).parameters) for name, step in STEPS.items()
    }
    job = definitions(write(tmp_path, TINY, policies=in_row_book())).resolve_job_def("price_tiny")
    result = job.execute_in_process(partition_key="2026")
    loaded = [event for event in result.events_for_node("tiny__tariff") if event.is_loaded_input]
    assert {event.event_specific_data.input_name for event in loaded} == {
        "tariff_cells",
        "frequency_model",
        "severity_model",
    }
    assert result.output_for_node("tiny__tariff").rating.digest == Store().version().digest


def test_the_data_version_of_exposure_follows_the_rows_and_not_the_models(tmp_path):
    def data_version(spec, book):
        job = definitions(write(tmp_path, spec, policies=book)).resolve_job_def("price_tiny")
        result = job.execute_in_process(partition_key="2026", asset_selection=[dg.AssetKey(["tiny", "exposure"])])
        return result.get_asset_materialization_events()[0].materialization.tags["dagster/data_version"]

    first = data_version(TINY, in_row_book())
    assert data_version(TINY + "[loadings]\nsafety = 0.1", in_row_book()) == first != data_version(TINY, in_row_book(1))


def test_a_blocking_check_fails_in_dagster_and_nothing_after_it_runs(tmp_path):
    job = definitions(write(tmp_path, TINY, policies="area,years,claims,cost\na,1,1,1\na,0,0,0\n")).resolve_job_def(
        "price_tiny"
    )
    result = job.execute_in_process(partition_key="2026", raise_on_error=False)
    failed = {
        check.check_name: check.severity.value for check in result.get_asset_check_evaluations() if not check.passed
    }
    assert not result.success and failed["set_aside_within_limit"] == "ERROR"
    assert [event.asset_key.path[-1] for event in result.get_asset_materialization_events()] == ["policies", "exposure"]


@pytest.mark.system
def test_one_asset_after_a_change_of_spec_never_stores_stale_steps(tmp_path):
    job = definitions(write(tmp_path, TINY, policies=in_row_book())).resolve_job_def("price_tiny")

    def materialise(step):
        return job.execute_in_process(
            partition_key="2026", asset_selection=[dg.AssetKey(["tiny", step])], raise_on_error=False
        )

    assert materialise("frequency_model").success and Store().versions().is_empty()
    write(tmp_path, TINY, policies="area,years,claims,cost\nx,10,1,5\ny,5,1,5\n")
    assert materialise("tariff_version").success
    assert lookup(Store().version().table("tariff"), "relativity") == approx({"x": 1, "y": 2})
    write(tmp_path, TINY.replace('"years"', '"claims"'), policies=in_row_book())
    assert not materialise("tariff_version").success and len(Store().versions()) == 1


@pytest.mark.parametrize(
    ("keys", "zone", "moment", "year", "cron"),
    [
        ("", "UTC", "2025-12-31T23:59Z", "2025", "0 6 15 1 *"),
        ("", "UTC", "2026-01-01T00:00Z", "2026", "0 6 15 1 *"),
        ("", "Europe/Zagreb", "2025-12-31T23:30Z", "2026", "0 6 15 1 *"),
        ("", "America/Lima", "2026-01-01T03:00Z", "2025", "0 6 15 1 *"),
        ('cutoff = "09-30"', "UTC", "2025-10-15T06:00Z", "2026", "0 6 15 10 *"),
        ('cutoff = "12-20"\nlag = 2', "UTC", "2026-01-04T06:00Z", "2027", "0 6 4 1 *"),
    ],
)
def test_a_tick_picks_the_newest_closed_year(tmp_path, keys, zone, moment, year, cron):
    defs = definitions(write(tmp_path, f'{TINY}[experience]\n{keys}\n[schedule]\ntimezone = "{zone}"'))
    schedule, when = (
        defs.resolve_schedule_def("annual_tiny"),
        dt.datetime.fromisoformat(moment).astimezone(zoneinfo.ZoneInfo(zone)),
    )
    with dg.build_schedule_context(scheduled_execution_time=when, repository_def=defs.get_repository_def()) as context:
        assert [request.partition_key for request in schedule.evaluate_tick(context).run_requests] == [year]
    assert schedule.cron_schedule == cron


def test_with_no_spec_the_workspace_still_loads():
    assert definitions().resolve_job_def("price_demo").partitions_def.has_partition_key("2026")


def test_specs_stand_side_by_side_unless_they_share_a_name(tmp_path):
    paths = [
        write(tmp_path / str(i), TINY.replace("tiny", name)) for i, name in enumerate(("a-b", "a_b", "štete", "a_b"))
    ]
    assert len({spec.group_name for spec in definitions(*paths[:3]).resolve_all_asset_specs()}) == 3
    with pytest.raises(TarifaError, match="both named"):
        definitions(*paths)
    with pytest.raises(TarifaError, match=r"schedule.cron"):
        definitions(write(tmp_path, TINY + '[schedule]\ncron = "often"'))
