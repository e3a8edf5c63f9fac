"""The routes. They serve the page alone, and change with it."""

import json
import secrets
from collections.abc import AsyncIterator, Collection, Generator
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, StreamingResponse
from fastapi.staticfiles import StaticFiles

from alphazero.cores import usable_cores
from alphazero.errors import UserError
from alphazero.game.choice import GameChoice
from alphazero.game.rules import RULE_NAMES, Rules
from alphazero.players.analyst import opinions
from alphazero.players.player import PlayerSpec, Turn
from alphazero.records.reading import parse_records
from alphazero.records.writing import format_records
from alphazero.search.budget import UNLIMITED, Budget
from alphazero.search.trace import trace
from alphazero.web.guard import Guard
from alphazero.web.library import Library
from alphazero.web.messages import (
    Game,
    Question,
    SimulationQuestion,
    describe_position,
    describe_simulation,
)
from alphazero.web.players import Players

_MOVE_SECONDS, _ANALYSIS_SECONDS = 30.0, 600.0
_MOST_ANALYSIS_THREADS = 4  # The browser needs cores too.
_CANDIDATES = 12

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


def _add_search_routes(app: FastAPI, players: Players) -> None:
    @app.post("/api/move")
    def move(question: Question) -> dict[str, int]:
        position = question.game.unfinished()
        with players.lent(question.player, position.rules) as player:
            if question.budget:
                player.budget = Budget(question.budget, _MOVE_SECONDS)
            return {"move": player.move(Turn(0, position, secrets.randbits(32)))}

    @app.post("/api/analysis")
    async def analysis(question: Question, request: Request) -> StreamingResponse:
        def deepening() -> Lines:
            position = question.game.record().position
            budget = Budget(question.budget or UNLIMITED, _ANALYSIS_SECONDS)
            threads = min(usable_cores(), _MOST_ANALYSIS_THREADS)
            with players.network(question.player, position.rules, threads) as player:
                yield from map(asdict, opinions(player, position, budget, _CANDIDATES))

        return await _stream(deepening(), request)

    @app.post("/api/review")
    async def review(question: Question, request: Request) -> StreamingResponse:
        def each_position() -> Lines:
            record, budget = question.game.record(), Budget(question.budget or 200, _MOVE_SECONDS)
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


def _add_game_routes(app: FastAPI, library: Library) -> None:
    @app.post("/api/position")
    def position(game: Game) -> dict[str, Any]:
        return describe_position(game.record().position)

    @app.post("/api/open")
    async def open_file(
        request: Request, name: str, size: int, rule: str, connect: int = 5
    ) -> list[Game]:
        def read(data: bytes) -> list[Game]:
            return [Game.of(each) for each in parse_records(data, name, GameChoice(), home)]

        home = Rules(size, connect, rule)
        return await run_in_threadpool(read, await request.body())

    @app.post("/api/save/{suffix}")
    def save(suffix: str, game: Game) -> Response:
        (content,) = format_records([game.record()], f".{suffix}")
        return Response(content, media_type="application/octet-stream")

    @app.get("/api/games")
    def games(run: str, kind: Literal["replay", "gate"], iteration: int) -> list[Game]:
        return [Game.of(each) for each in library.games(run, kind, iteration)]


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
    _add_search_routes(app, Players(library, given))
    app.mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True))
    app.add_middleware(Guard, names=names)
    return app
