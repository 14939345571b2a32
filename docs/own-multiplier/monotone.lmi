% p = f(q), with f(0) = 0 and every slope of f in [0, slope].
parameter slope = 1
nq = 1; np = 1

% s = [u(t); v(t); u(t-1); v(t-1)], with u = slope*q - p and v = p
A = zeros(2, 2)
B = [slope -1; 0 1]
C = [zeros(2, 2); eye(2)]
D = [B; zeros(2, 2)]

% s'Ms = 2 (m v(t) u(t) - c v(t) u(t-1) - a v(t-1) u(t))
variable m
variable c
variable a
[c a] >= 0
m >= c*rho + a/rho
m >= c/rho + a*rho
M = [0 m 0 -a; m 0 -c 0; 0 -c 0 0; -a 0 0 0]

sample slope-restricted(min = 0, max = slope)
sample custom      % a saturation or a dead zone
limit = 10^(2*draw(1) - 1)
clipped = min(max(q, -limit), limit)
p = slope*(draw(2)*clipped + (1 - draw(2))*(q - clipped))
