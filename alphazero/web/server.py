"""The routes. They serve the page alone, and change with it."""

import json
import mimetypes
import secrets
from collections.abc import AsyncIterator, Callable, Collection, Generator
from contextlib import closing
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, Literal

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, StreamingResponse
from fastapi.staticfiles import StaticFiles

from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.rules import RULE_NAMES, Rules
from alphazero.game.swap2 import STEPS
from alphazero.players.analyst import opinions
from alphazero.players.hints import advise
from alphazero.players.player import Player, PlayerSpec, Turn
from alphazero.records.decoding import decode
from alphazero.records.reading import Warn, parse_records, parse_typed
from alphazero.records.record import Record
from alphazero.records.writing import format_records
from alphazero.search.budget import UNLIMITED, Budget
from alphazero.search.trace import trace
from alphazero.system.cores import usable_cores
from alphazero.web.guard import Guard
from alphazero.web.library import Library
from alphazero.web.messages import (
    MAX_MOVE_SECONDS,
    Game,
    Games,
    Question,
    SetUp,
    SimulationQuestion,
    describe_position,
    describe_simulation,
)
from alphazero.web.players import Players

_ANALYSIS_SECONDS = 600.0
_MOST_ANALYSIS_THREADS = 4  # The browser needs cores too.
_CANDIDATES = 12
_FILE_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".html": "text/html",
    ".svg": "image/svg+xml",
}

Lines = Generator[dict[str, Any], None, None]


async def _stream(lines: Lines, request: Request) -> StreamingResponse:
    """A line of JSON at a time, for as long as the page listens."""
    first = await run_in_threadpool(next, lines, None)  # A refusal can still get its own status.

    async def rest() -> AsyncIterator[str]:
        line = first
        with closing(lines):
            while line is not None and not await request.is_disconnected():
                yield json.dumps(line) + "\n"
                line = await run_in_threadpool(next, lines, None)

    return StreamingResponse(rest(), media_type="application/x-ndjson")


def _turn(player: Player, question: Question) -> Turn:
    if question.budget or question.seconds:
        player.budget = Budget(question.budget or UNLIMITED, question.seconds or MAX_MOVE_SECONDS)
    return Turn(0, question.game.unfinished(), secrets.randbits(32))


def _add_play_routes(app: FastAPI, players: Players) -> None:
    @app.post("/api/move")
    def move(question: Question) -> dict[str, int]:
        with players.lent(question.player, question.game.record().rules) as player:
            return {"move": player.move(_turn(player, question))}

    @app.post("/api/swap2")
    def swap2(question: Question) -> dict[str, list[int]]:
        if len(question.game.moves) not in STEPS or question.game.connect < 5:
            raise UserError("Swap2 needs 0, 3 or 5 stones, and a game of five in a row or more")
        with players.lent(question.player, question.game.record().rules) as player:
            return {"stones": player.swap2(_turn(player, question))}

    @app.post("/api/hint")
    def hint(question: Question) -> dict[str, str | None]:
        position = question.game.unfinished()
        with players.network(question.player, position.rules) as player:
            move, words = advise(player, position)
            return {"move": move, "words": words}


def _add_search_routes(app: FastAPI, players: Players) -> None:
    @app.post("/api/analysis")
    async def analysis(question: Question, request: Request) -> StreamingResponse:
        def deepening() -> Lines:
            position = question.game.record().position
            budget = Budget(question.budget or UNLIMITED, _ANALYSIS_SECONDS)
            # Threads race each other, and a counted budget must give the same answer every time.
            threads = 1 if question.budget else min(usable_cores(), _MOST_ANALYSIS_THREADS)
            with players.network(question.player, position.rules, threads) as player:
                yield from map(asdict, opinions(player, position, budget, _CANDIDATES))

        return await _stream(deepening(), request)

    @app.post("/api/review")
    async def review(question: Question, request: Request) -> StreamingResponse:
        def each_position() -> Lines:
            record = question.game.record()
            budget = Budget(question.budget or 200, MAX_MOVE_SECONDS)
            with players.network(question.player, record.rules) as player:
                for position in record.positions():
                    *_, opinion = opinions(player, position, budget, 1)
                    yield {"ply": len(position.moves), "value": opinion.value, "best": opinion.best}

        return await _stream(each_position(), request)

    @app.post("/api/simulation")
    def simulation(question: SimulationQuestion) -> dict[str, Any]:
        position = question.game.unfinished()
        with players.network(question.player, position.rules) as player:
            return describe_simulation(trace(player.search, position, question.number))


def _read(reader: Callable[[Warn], list[Record]]) -> Games:
    warnings: list[str] = []
    return Games(games=list(map(Game.of, reader(warnings.append))), warnings=warnings)


def _add_game_routes(app: FastAPI, library: Library) -> None:
    @app.post("/api/position")
    def position(game: Game) -> dict[str, Any]:
        return describe_position(game.record().position)

    @app.post("/api/set-up")
    def set_up(stones: SetUp) -> Game:
        return Game.of(stones.record())

    @app.post("/api/open")
    async def open_file(
        request: Request, name: str, size: int, rule: str, connect: int = 5, chosen: bool = False
    ) -> Games:
        """A size that was `chosen` also holds where the file's format has a usual one."""
        data, home = await request.body(), Rules(size, connect, rule)
        choice = GameChoice(size=size if chosen else None)
        return await run_in_threadpool(_read, partial(parse_records, data, name, choice, home))

    @app.post("/api/paste")
    async def paste(
        request: Request, size: int = 15, rule: str = "freestyle", connect: int = 5
    ) -> Games:
        text, home = decode(await request.body()), Rules(size, connect, rule)
        return await run_in_threadpool(_read, partial(parse_typed, text, GameChoice(), home))

    @app.post("/api/save/{suffix}")
    def save(suffix: str, game: Game) -> Response:
        (content,) = format_records([game.record()], f".{suffix}")
        return Response(content, media_type="application/octet-stream")

    @app.get("/api/games")
    def games(run: str, kind: Literal["replay", "gate"], iteration: int) -> Games:
        return _read(lambda _: library.games(run, kind, iteration))


def create_app(
    folder: Path, given: PlayerSpec | None, rules: Rules, names: Collection[str] = ("localhost",)
) -> FastAPI:
    """A new tab starts under `rules`, against the `given` player if there is one."""
    app, library = FastAPI(openapi_url=None), Library(folder)  # Its docs page would use a CDN.

    @app.exception_handler(UserError)
    def refuse(_: Request, error: UserError) -> JSONResponse:
        return JSONResponse({"error": str(error).encode(errors="replace").decode()}, 400)

    @app.exception_handler(RequestValidationError)
    def refuse_shape(request: Request, error: RequestValidationError) -> JSONResponse:
        first = error.errors()[0]
        return refuse(request, UserError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}"))

    @app.get("/api/library")
    def listing() -> dict[str, Any]:
        start: dict[str, Any] = {"given": given and given.name, "rules": asdict(rules)}
        start["given_is_network"] = given is not None and given.has_network
        return library.listing() | start | {"rule_names": list(RULE_NAMES)}

    _add_game_routes(app, library)
    players = Players(library, given)
    _add_play_routes(app, players)
    _add_search_routes(app, players)
    for suffix, kind in _FILE_TYPES.items():  # Windows' registry may say otherwise.
        mimetypes.add_type(kind, suffix)
    app.mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True))
    app.add_middleware(Guard, names=names)
    return app
