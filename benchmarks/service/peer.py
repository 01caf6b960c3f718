"""What the service is measured against: FastAPI routes that validate the same bodies and do no detection.

python -m benchmarks.service.peer PORT REDIS_URL
"""

import sys

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from redis.asyncio import Redis

app = FastAPI()


class Point(BaseModel):
    value: float
    time: float | None = None


class Columns(BaseModel):
    values: list[float]
    times: list[float] | None = None


@app.post("/one/{name}/points")
async def one(name: str, point: Point):
    return {"accepted": 1}


@app.post("/columns/{name}/points")
async def columns(name: str, body: Columns):
    return {"accepted": len(body.values)}


@app.post("/objects/{name}/points")
async def objects(name: str, body: list[Point]):
    return {"accepted": len(body)}


@app.post("/durable/{name}/points")
async def durable(name: str, point: Point):
    await app.state.redis.set(f"peer:{name}", point.value)
    return {"accepted": 1}


if __name__ == "__main__":
    app.state.redis = Redis.from_url(sys.argv[2])
    uvicorn.run(app, port=int(sys.argv[1]), log_level="warning", access_log=False, timeout_keep_alive=600)
