% A gain that drifts: p(t) = delta(t) q(t), with |delta| <= bound
% and |delta(t) - delta(t-1)| <= rate.
parameter bound
parameter rate
nq = 1; np = 1

% s = [q(t); q(t-1); p(t); p(t-1)]
A = zeros(2, 2)
B = eye(2)
C = [0 0; 1 0; 0 0; 0 1]
D = [1 0; 0 0; 0 1; 0 0]

% (delta(t), delta(t-1)) lies in the hexagon with these corners.
b = bound; c = max(bound - rate, -bound)
corners = [b b; b c; c b; -b -b; -b -c; -c -b]
variable M symmetric(4)
M(3:4, 3:4) << 0
for k = 1:6
  G = [eye(2); corners(k, 1) 0; 0 corners(k, 2)]
  G'*M*G >> 0
end

sample parameter(min = -bound, max = bound)
sample custom(states = 1)      % a random walk; x is its offset from the start
start = bound*(2*draw(1) - 1)
delta = min(max(start + x, -bound), bound)
p = delta*q
next = delta - start + rate*(2*noise(1) - 1)
