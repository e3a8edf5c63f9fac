"""`alphazero compare`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace

from alphazero.cli.arguments import split_arguments
from alphazero.comparison.experiment import compare
from alphazero.comparison.settings import ComparisonSettings
from alphazero.comparison.variants import Variant, checked_variant
from alphazero.errors import UserError
from alphazero.launch.compose import overrides_in, run_settings
from alphazero.settings.declaration import settings_of
from alphazero.settings.overrides import key_of, parse_settings
from alphazero.system.files import typed_path
from alphazero.system.shell import split_words

Options = ComparisonSettings
USAGE = """alphazero compare VARIANT... [key=value...]

Train the baseline and each variant from several seeds, and say which differences are real.
A variant is a quoted list of training settings, or a YAML file of them:

  alphazero compare search.solver_nodes=0 "train.batch=256 train.learning_rate=0.02" minutes=1

Given alone, the settings below are this command's own, and hold for all variants.
The same command again resumes. More seeds, variants or games add to what is there."""

# With overlap, the learner would take a second core beside its one worker.
_ON_ONE_CORE = ("selfplay.workers=1", "train.overlap=false")
# These training settings are the comparison's to choose. Each comes with what to tell the user.
_RESERVED = {
    "seed": "give seeds=N, and seed=N for the first, as arguments of their own",
    "train.minutes": "all train equally long, so give minutes=N",
    "train.iterations": "all train equally long, so give iterations=N",
    **dict.fromkeys(("run", "run_dir"), "give out=FOLDER"),
    **dict.fromkeys(
        ("selfplay.workers", "selfplay.pool", "selfplay.address", "train.overlap"),
        "each run has one core of this machine",
    ),
}


def _is_own_setting(argument: str) -> bool:
    key, equals, value = argument.lstrip("+").partition("=")
    if not equals or key not in dict(settings_of(Options)):
        return False
    # A list such as "device=cuda selfplay.games=256" is a variant, whatever it starts with.
    return key in ("base", "out", "openings") or not any("=" in word for word in value.split()[1:])


def _parse_options(arguments: Sequence[str]) -> Options:
    given = dict(argument.lstrip("+").split("=", 1) for argument in arguments)
    base = given.pop("base", "")  # Hydra's grammar has no place for settings inside a setting.
    options = parse_settings(Options, [f"{key}={value}" for key, value in given.items()])
    if "minutes" in given and options.iterations is not None:
        raise UserError("give minutes or iterations, not both")
    return replace(options, base=base)


def _file_overrides(name: str) -> list[str]:
    """A file may have been written for a run of its own, so reserved settings are left out."""
    return [each for each in overrides_in(typed_path(name)) if key_of(each) not in _RESERVED]


def _overrides(text: str) -> list[str]:
    """The training settings in a list, where a YAML file stands for those that it holds."""
    try:
        is_one_file = _is_yaml(text) and typed_path(text).exists()
        words = [text] if is_one_file else split_words(text)
    except (ValueError, OSError) as error:
        raise UserError(f"cannot read it: {str(error).lower()}") from error
    files, overrides = split_arguments(words)
    for key in map(key_of, overrides):
        if key in _RESERVED:
            raise UserError(f"{key} cannot be set here: {_RESERVED[key]}")
    for name in files:
        if not _is_yaml(name):
            raise UserError(f"{name!r} is neither a key=value setting nor a YAML file")
    return [each for name in files for each in _file_overrides(name)] + overrides


def _is_yaml(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


def _variant(text: str | None, options: Options) -> Variant:
    """With no text, the baseline. Of two values for one setting, the later counts."""
    rules = [f"game.{k}={value}" for k, value in asdict(options.game).items() if value is not None]
    if options.iterations is None:
        budget = f"train.minutes={options.minutes}"
    else:
        budget = f"train.iterations={options.iterations}"
    try:
        chosen = [f"device={options.device}", *_overrides(options.base), *rules]
        chosen += [*_overrides(text or ""), *_ON_ONE_CORE, budget]
        arguments = list({key_of(each): each for each in chosen}.values())
        name = "baseline" if text is None else " ".join(text.split())
        return checked_variant(name, arguments, run_settings(arguments))
    except UserError as error:
        where = "base" if text is None else f"variant {text!r}"
        raise UserError(f"{where}: {error}") from error


def run(arguments: Sequence[str]) -> None:
    options = _parse_options([each for each in arguments if _is_own_setting(each)])
    texts = [each for each in arguments if not _is_own_setting(each)]
    if not texts:
        raise UserError(
            'give at least one variant, such as "train.batch=256"; '
            "seed, device and game.* alone hold for all variants"
        )
    report = compare([_variant(text, options) for text in (None, *texts)], options)
    if options.json:
        print(json.dumps(report.as_json()))
    else:
        where = f"The runs, report.json and the plot curves.png are in {report.folder}"
        print(f"{report.as_table()}\n\n{report.games:,} games at {report.visits} visits. {where}")
