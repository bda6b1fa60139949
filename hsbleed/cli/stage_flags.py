"""A flag for each parameter of the methods and fills, made from their signatures."""

from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click

from hsbleed.cli.options import PATH
from hsbleed.pipeline.methods import FILLS, METHODS, Method, Stage
from hsbleed.pipeline.parameters import Parameter, is_list, parameters_of

_STAGES: dict[str, Stage] = {**METHODS, **FILLS}
_FLAGS = "hsbleed.stage_flags"


class CommandWithStageFlags(click.Command):
    """A command whose function also takes `parameters`: a dict of the stages' flags that were given."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.params["parameters"] = {}
        unknown = {word.split("=")[0] for word in args if word.startswith("--")} - {"--"}
        unknown -= _spellings(super().get_params(ctx))
        flags: dict[str, click.Option] = {}
        ctx.meta[_FLAGS] = flags
        # Reading a signature imports the stage, which is slow, so read only those that the flags need.
        for name in sorted(_STAGES, key=lambda name: name not in args):
            if not unknown:
                break
            for parameter in parameters_of(_STAGES[name].function).values():
                unknown -= _spellings([flags.setdefault(parameter.name, _flag(parameter))])
        return super().parse_args(ctx, args)

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *ctx.meta.get(_FLAGS, {}).values()]

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for name, stage in _STAGES.items():
            rows = [_help_row(parameter, ctx) for parameter in parameters_of(stage.function).values()]
            kind = "method" if isinstance(stage, Method) else "fill"
            with formatter.section(f"--{kind} {name} ({stage.source})"):
                formatter.write_text((stage.function.__doc__ or "").strip().split("\n")[0])
                if rows:
                    formatter.write_dl(rows)


class CommaList(click.ParamType):
    name = "n,n,..."

    def __init__(self, item: type) -> None:
        self.item = click.types.convert_type(item)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return tuple(self.item.convert(word, param, ctx) for word in value.replace(",", " ").split())


def _spellings(options: list[Any]) -> set[str]:
    return {spelling for option in options for spelling in option.opts + option.secondary_opts}


def _flag(parameter: Parameter, *, hidden: bool = True) -> click.Option:
    def keep(ctx: click.Context, _: click.Parameter, value: Any) -> None:
        if value is not None:
            ctx.params["parameters"][parameter.name] = value

    word, kind = parameter.name.replace("_", "-"), parameter.kind
    if get_origin(kind) is Literal:
        kind = click.Choice(get_args(kind))
    elif is_list(kind):
        kind = CommaList(get_args(kind)[0])
    elif get_origin(kind) is tuple:
        kind = click.Tuple(get_args(kind))
    return click.Option(
        [f"--{word}/--no-{word}" if kind is bool else f"--{word}"],
        type=PATH if kind is Path else kind,
        default=None,
        expose_value=False,
        callback=keep,
        hidden=hidden,
    )


def _help_row(parameter: Parameter, ctx: click.Context) -> tuple[str, str]:
    usage, _ = _flag(parameter, hidden=False).get_help_record(ctx) or ("", "")
    default = "" if parameter.default is None else f"  [default: {parameter.default}]"
    return usage, parameter.description + default
