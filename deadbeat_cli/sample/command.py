"""`deadbeat sample`."""

from typing import Annotated, Any

import typer

from deadbeat_cli import choices, forms, inputs, options, output


def run(
    plant: options.Plant,
    period: options.Period = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="zoh and foh are exact holds. tustin (bilinear), forward (euler), backward "
            "(backward_diff), matched, impulse and cascade are approximations.",
        ),
    ] = "zoh",
    prewarp: Annotated[
        str | None, typer.Option(metavar="RAD/S", help="tustin: match this frequency exactly.")
    ] = None,
    extra_zeros: Annotated[
        choices.ExtraZeros | None,
        typer.Option(
            help="matched: the zeros at infinity that go to z = -1. [default: all-but-one]"
        ),
    ] = None,
    frame_speed: Annotated[
        str | None,
        typer.Option(
            metavar="RAD/S",
            help="The plant is in a frame that turns at this speed, and the input is held in the "
            "fixed frame: 314, -50Hz or w.",
        ),
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="continuous|PERIOD",
            help="Take a plant in z back to continuous time, or to another period.",
        ),
    ] = None,
    w_plane: Annotated[
        bool, typer.Option("--w-plane", help="Also give the result in the w-plane.")
    ] = False,
    settings: options.Settings = None,
    assume: options.Assume = None,
    digits: options.Digits = 17,
    verbose: options.Verbose = False,
    format: forms.Format = "text",
    form: forms.Form = None,
    name: forms.Name = "coefficients",
    c_type: forms.CType = "double",
) -> int:
    """Sample a plant: in closed form, or with every printed digit right."""
    import derive
    from deadbeat_cli.sample import continuous_report, report
    from derive.model.systems import Discrete
    from derive.reading.plant_files import opened

    source = opened(plant)  # A pipe can be read only once.
    asked: dict[str, Any] = {
        "method": method,
        "prewarp": prewarp,
        "extra_zeros": extra_zeros,
        "frame_speed": frame_speed,
        "values": inputs.values(settings),
        "assume": assume,
        "to": to,
    }
    if format == "json":
        output.document(
            derive.sample_document(source, period, w_plane=w_plane, digits=digits, **asked)
        )
        return 0
    system = derive.sample(source, period, **asked)
    if not isinstance(system, Discrete):
        given = continuous_report.given_plant(source, period, inputs.values(settings))
        continuous_report.write(given, system, method, digits, format, w_plane=w_plane)
    elif format == "latex":
        output.line(report.latex(system, digits, form, w_plane=w_plane))
    elif format in forms.LANGUAGES:
        output.line(
            report.as_source(system, forms.LANGUAGES[format], name, c_type, w_plane=w_plane)
        )
    elif report.shows_names(system, form):
        report.show_named(system, digits, w_plane=w_plane)
    else:
        report.show(system, digits, w_plane=w_plane, verbose=verbose)
    return 0
