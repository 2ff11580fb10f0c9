"""Models that are not bundled, from the literature on fractional and dynamical systems."""

# Diethelm, Ford and Freed (2004). The solution is (3 t^(a/2)/2 - t^4)^2.
NONLINEAR = """
state y = 0, y' = 0
order a = 0.5
D^a y = 40320/Gamma(9 - a)*t^(8 - a) - 3*Gamma(5 + a/2)/Gamma(5 - a/2)*t^(4 - a/2) + 9*Gamma(a + 1)/4
    + (3*t^(a/2)/2 - t^4)^3 - abs(y)^1.5
simulate until 1
"""

# Guglielmi and Hairer, arXiv:2506.04188. The first state is sqrt(2) sin(t + pi/4).
MULTI_TERM = """
state u0 = 1, u1 = 0, u2 = 1, u3 = 0, u4 = -1, u5 = 0
D^0.5 u0 = u1
D^0.5 u1 = u2
D^0.5 u2 = u3
D^0.5 u3 = u4
D^0.5 u4 = u5
D^0.5 u5 = 6*cos(t) - u5 - u4 - 4*u2 - u1 - 4*u0
simulate until 5000
"""

STIFF_PAIR = "state u = 2, v = 3\nD^0.5 u = -50*u\nD^0.5 v = -49*u - v\nsimulate until 20"

# Xue and Bai (2017). The solution is t - max(t - 1, 0)^2.
KINKED = "state y = 0\nD^0.7 y = t^0.3/Gamma(1.3) - 2*max(t - 1, 0)^1.3/Gamma(2.3)\nsimulate until 2"

CHEN = """
state x = -9, y = -5, z = 14
positive param a = 35, b = 3, c = 28
order p = 0.9, q = 0.9, r = 0.9
D^p x = a*(y - x)
D^q y = (c - a)*x - x*z + c*y
D^r z = x*y - b*z
"""

CHUA = """
state x = 0.2, y = -0.1, z = 0.1
param a = 8.4562, b = 12.0732, g = 0.0052, m0 = -0.1768, m1 = -1.1468
order p = 0.9998, q = 0.9998, r = 0.9998
D^p x = a*(y - x - m1*x - (m0 - m1)*(abs(x + 1) - abs(x - 1))/2)
D^q y = x - y + z
D^r z = -b*y - g*z
scenario petras: a = 10.725, b = 10.593, g = 0.268, m0 = -1.1726, m1 = -0.7872, p = 0.93, q = 0.99, r = 0.92
"""

# After Brandibur and Kaslik (2018).
FITZHUGH_NAGUMO = """
state v = 0.7, w = 1.775
positive param I = 1.24567, r = 0.08, c = 0.7, d = 0.8
order p = 0.7, q = 0.8
D^p v = v - v^3/3 - w + I
D^q w = r*(v + c - d*w)
simulate until 300
"""

# The equations of AUTO-07p's demo pp3.
FOOD_CHAIN = """
state x = 0.5, y = 0.2, z = 0.1
param p1 = 0, p2 = 0.25, p3 = 0.5, p4 = 4, p5 = 3, p6 = 5
x' = x*(1 - x) - p4*x*y
y' = -p2*y + p4*x*y - p5*y*z - p1*(1 - exp(-p6*y))
z' = -p3*z + p5*y*z
"""

# Hastings and Powell (1991).
HASTINGS_POWELL = """
state x = 0.8, y = 0.2, z = 8
positive param a1 = 5, b1 = 3, a2 = 0.1, b2 = 2, d1 = 0.4, d2 = 0.01
x' = x*(1 - x) - a1*x*y/(1 + b1*x)
y' = a1*x*y/(1 + b1*x) - a2*y*z/(1 + b2*y) - d1*y
z' = a2*y*z/(1 + b2*y) - d2*z
"""

HERD = """
nonnegative state x = 0.5, y = 0.5
positive param s = 0.5, c = 1
x' = x*(1 - x) - sqrt(x)*y
y' = -s*y + c*sqrt(x)*y
"""

RATIO_DEPENDENT = """
nonnegative state u = 0.5, v = 0.5
positive param a = 1.3, b = 0.8, delta = 0.4, k = 0.25
D^0.9 u = u*(1 - u) - a*u*v/(u + v) - k*u
D^0.9 v = b*u*v/(u + v) - delta*v
"""

# Rosa and Torres (2023), with the seasonal forcing set to zero.
SEIRS = """
nonnegative state S = 0.426282, E = 0.0109566, I = 0.0275076, R = 0.535254
positive param mu = 0.0113, nu = 36, eps = 91, b0 = 85, gam = 1.8
param b1 = 0
order alpha = 1
let b = b0^alpha*(1 + b1*cos(2*pi*t + pi/2))
D^alpha S = mu^alpha - mu^alpha*S - b*S*I + gam^alpha*R
D^alpha E = b*S*I - (mu^alpha + eps^alpha)*E
D^alpha I = eps^alpha*E - (mu^alpha + nu^alpha)*I
D^alpha R = nu^alpha*I - (mu^alpha + gam^alpha)*R
infected E, I
"""

SIR = """
nonnegative state S = 0.9, I = 0.1, R = 0
positive param Lambda = 0.02, beta = 0.5, gamma = 0.1, mu = 0.02
order alpha = 0.9
D^alpha S = Lambda - beta*S*I - mu*S
D^alpha I = beta*S*I - (gamma + mu)*I
D^alpha R = gamma*I - mu*R
point DFE = (Lambda/mu, 0, 0)
infected I at DFE
"""

EVERYDAY_NAMES = """
state S = 990, I = 10
param lambda = 20, beta = 0.5, N = 1000, mu = 0.02, gamma = 0.1
S' = lambda - beta*S*I/N - mu*S
I' = beta*S*I/N - (gamma + mu)*I
infected I
simulate until 10
"""

COMPETITION = """
nonnegative state x = 1, y = 1
positive param r = 1, s = 1, a = 1, b = 0.5, c = 0.4, d = 1
order alpha = 0.9
D^alpha x = x*(r - a*x - b*y)
D^alpha y = y*(s - c*x - d*y)
"""


def ring(size):
    """Logistic patches on a ring, coupled by migration."""
    states = ", ".join(f"x{i} = {0.5 + 0.4 * (i % 3) / 3:.3f}" for i in range(size))
    equations = (f"D^alpha x{i} = r*x{i}*(1 - x{i}) + d*(x{(i + 1) % size} - x{i})" for i in range(size))
    return "\n".join([f"state {states}", "param r = 0.8, d = 0.1", "order alpha = 0.84", *equations])
