"""A stand-in for an external simulator: how far a ball flies through the air.

It reads the launch angle in degrees and the speed in m/s, and prints the range in metres:

    psodsl run pso --command "python examples/simulator.py" --bounds=5:85,10:40 --maximize \
        --set "swarm: 10" --evals 100 --workers 2 --timeout 10
"""

from math import cos, hypot, radians, sin

GRAVITY, DRAG, STEP = 9.81, 0.02, 0.001

angle, speed = map(float, input().split())
x, y, vx, vy = 0.0, 0.0, speed * cos(radians(angle)), speed * sin(radians(angle))
while y >= 0:
    slowing = DRAG * hypot(vx, vy)
    vx, vy = vx - STEP * slowing * vx, vy - STEP * (GRAVITY + slowing * vy)
    x, y = x + STEP * vx, y + STEP * vy

print("landed")  # only the last line is read
print(x - y * vx / vy)
