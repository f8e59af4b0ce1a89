"""A command's --help and usage line, in the manual's notation."""

from difflib import get_close_matches
from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    """Leaves out what Typer repeats beside each parameter: its Python type and its variable."""

    allow_extra_args = True  # `parse_args` refuses them, with a better message.

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [str(argument.metavar) for argument in self._parameters(ctx, "argument")]
        needed = [option for option in self._parameters(ctx, "option") if option.required]
        return [*arguments, *(f"{min(o.opts, key=len)} {o.metavar}" for o in needed), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        if arguments := self._parameters(ctx, "argument"):
            with formatter.section("Arguments"):
                formatter.write_dl([(a.metavar.strip("[]."), a.help) for a in arguments])
        options = self._parameters(ctx, "option")
        with formatter.section("Options"):
            formatter.write_dl([_row(option) for option in options])
        if any(option.metavar == "DURATION" for option in options):
            formatter.write("\nA DURATION is written like 250ms, 30s, 5m or 1h.\n")

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = [flag for option in self._parameters(ctx, "option") for flag in option.opts]
        given = list(args)
        if extra := super().parse_args(ctx, args):
            # `query` lets unknown options through, because -5 is an id.
            for word in (word.partition("=")[0] for word in given):
                if word.startswith("--") and word not in ("--", *flags):
                    close = get_close_matches(word, flags, 1)
                    ctx.fail(f"No such option: {word}" + "".join(f" (try {c})" for c in close))
            hint = ""
            if self.name in ("status", "unpublish"):
                hint = " A name goes after --name."
            elif self.name == "query":
                hint = " A point is LON,LAT with no space, and a file goes after --index."
            ctx.fail(f"Too many arguments: {' '.join(map(repr, extra))}.{hint}")
        return extra

    def _parameters(self, ctx: Any, kind: str) -> list[Any]:
        return [each for each in self.get_params(ctx) if each.param_type_name == kind]


def _row(option: Any) -> tuple[str, str]:
    flags = ", ".join(sorted(option.opts, key=len))
    if option.is_flag:
        return flags, option.help
    default = option.show_default if isinstance(option.show_default, str) else option.default
    note = "" if default is None or option.required else f"  [default: {default}]"
    return f"{flags} {option.metavar}", option.help + note
