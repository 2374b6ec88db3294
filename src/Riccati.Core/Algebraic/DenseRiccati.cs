using Riccati.Linear;
using Riccati.Systems;

namespace Riccati.Algebraic;

/// <summary>Runs the dense methods on the balanced equation, certifies on the original one, and explains a failure.</summary>
internal sealed class DenseRiccati(RiccatiEquation original, SolveContext context)
{
    // From this order on, the cheaper steps of definite doubling outweigh the refinement that it more often needs.
    private const int DefiniteOrder = 40;

    private readonly Lazy<BalancedRiccati> balancing = new(() => new(original));

    private enum Route
    {
        DefiniteDoubling,
        Doubling,

        /// <summary>Doubling from a definite start, which needs neither a detectable Q nor, in discrete time, an invertible R.</summary>
        ShiftedDoubling,
        Sign,
        ShiftedSign,
        Schur,

        /// <summary>With Q raised at rounding level, a multiple eigenvalue on the boundary splits across it and not along it.</summary>
        RaisedSchur,
        Newton,
    }

    /// <summary>Where Newton's method starts, if the user knows a place.</summary>
    public Mat? Start { get; init; }

    /// <summary>Whether this is a filter equation, whose hidden modes are unobservable rather than uncontrollable.</summary>
    public bool IsFilter { get; init; }

    private BalancedRiccati Balanced => balancing.Value;

    /// <summary>Call it once: the balanced equation is recycled with everything else that the solution does not hold.</summary>
    public RiccatiSolution Solve(RiccatiMethod method)
    {
        using var scratch = Scratch.Open();
        var equation = Balanced.Equation;
        if (equation.E is { } E && !(Lu.Of(E).PivotRatio > Precision.Epsilon))
        {
            throw SolveException.Invalid("E is singular; the equation needs an invertible E");
        }

        if (equation.Time == Time.Continuous && Lu.Of(equation.R).IsSingular)
        {
            throw SolveException.Invalid("R is singular; the continuous-time equation needs its inverse");
        }

        ReadOnlySpan<Route> routes = method switch
        {
            RiccatiMethod.Doubling => [Route.DefiniteDoubling, Route.Doubling, Route.ShiftedDoubling],
            RiccatiMethod.Sign => [Route.Sign, Route.ShiftedSign],
            RiccatiMethod.Schur => [Route.Schur, Route.RaisedSchur],
            RiccatiMethod.Newton => [Route.Newton],
            _ => [Route.DefiniteDoubling, Route.Doubling, Route.ShiftedDoubling, Route.Schur, Route.RaisedSchur, Route.Newton],
        };
        routes = routes[0] == Route.DefiniteDoubling && equation.Order < DefiniteOrder ? routes[1..] : routes;
        return context.FirstCertified(routes, MethodOf, route => RiccatiCertifier.Certify(original, Candidate(route), context, HiddenMode), Diagnose);
    }

    private static string MethodOf(Route route) => Names.Of(route switch
    {
        Route.DefiniteDoubling or Route.Doubling or Route.ShiftedDoubling => RiccatiMethod.Doubling,
        Route.Sign or Route.ShiftedSign => RiccatiMethod.Sign,
        Route.Schur or Route.RaisedSchur => RiccatiMethod.Schur,
        _ => RiccatiMethod.Newton,
    });

    /// <summary>The size that X would have in a scalar problem with these norms, with the sign of R.</summary>
    private static double TypicalSize(RiccatiEquation equation)
    {
        double unit = Math.Sqrt(equation.Order), a = equation.A.Norm() / unit, q = equation.Q.Norm() / unit;
        double cost = equation.R.Norm() / Math.Pow(equation.B.Norm(), 2);
        double size = equation.Time == Time.Continuous ? (a * cost) + Math.Sqrt(q * cost) : q + cost;
        return (equation.R.Trace() < 0 ? -1 : 1) * (double.IsNormal(size) ? size : 1);
    }

    /// <summary>
    /// With cheap control, I + G H is ill-conditioned when the recursion starts at zero, and loses digits in proportion. A start at
    /// half of Q, which X exceeds anyway, cures that.
    /// </summary>
    private static Mat? FirstStart(RiccatiEquation equation) =>
        equation.Time == Time.Discrete && equation.Q.Trace() / equation.Order * Math.Pow(equation.B.Norm(), 2) > 30 * Math.Abs(equation.R.Trace())
            ? 0.5 * equation.Q
            : null;

    private Mat Candidate(Route route)
    {
        using var scratch = Scratch.Open();
        return scratch.Keep(Balanced.Unbalance(Run(route)));
    }

    private Mat Run(Route route)
    {
        var equation = Balanced.Equation;
        if (route == Route.RaisedSchur)
        {
            var Q = equation.Q.Copy().AddToDiagonal(64 * Precision.Epsilon * equation.Q.Norm());
            equation = new(equation.Time, equation.A, equation.B, Q, equation.R, equation.S, equation.E);
        }

        if (route is Route.Schur or Route.RaisedSchur)
        {
            return SchurVectors.Graph(equation.PencilForm(), equation.Order, equation.Time, equation.E).Symmetrize();
        }

        if (route == Route.Newton)
        {
            return context.Drive(NewtonKleinman.Steps(equation, Start is { } start ? Balanced.Balance(start) : NewtonKleinman.Start(equation)), NewtonKleinman.Rule);
        }

        var (plain, recover) = equation.WithoutMass();
        var origin = route is Route.ShiftedDoubling or Route.ShiftedSign ? Mat.Identity(plain.Order).Scale(TypicalSize(plain)) : FirstStart(plain);
        plain = origin is null ? plain : plain.Shifted(origin.Value);
        var X = route switch
        {
            Route.DefiniteDoubling => DefiniteDoubling.Solve(plain.Time, plain.StandardForm(), context),
            Route.Sign or Route.ShiftedSign => BySign(plain),
            _ => ByDoubling(plain),
        };
        return recover(origin is null ? X : X.Add(1, origin.Value));
    }

    private Mat ByDoubling(RiccatiEquation equation)
    {
        if (equation.Time == Time.Discrete)
        {
            var (A, G, H) = equation.StandardForm();
            return context.Drive(new Doubling(A.Copy(), G, H.Copy()).Steps(), Doubling.Rule);
        }

        var hamiltonian = equation.Hamiltonian();
        var map = Doubling.FromCayley(hamiltonian, equation.Order, PowerIteration.SpectralMiddle(hamiltonian), isHamiltonian: true);
        return context.Drive(map.Steps(), Doubling.Rule);
    }

    private Mat BySign(RiccatiEquation equation)
    {
        if (equation.Time == Time.Continuous)
        {
            return MatrixSign.Graph(equation.Hamiltonian(), equation.Order, context).Symmetrize();
        }

        // The Cayley transform of the symplectic pencil has its stable eigenvalues on the left.
        var (A, G, H) = equation.StandardForm();
        Mat zero = Mat.Zeros(A.Rows, A.Rows), I = Mat.Identity(A.Rows), left = Mat.Blocks(A, zero, -H, I), right = Mat.Blocks(I, G, zero, A.T);
        return MatrixSign.Graph(Lu.Overwriting(left + right).Invertible("the Cayley transform").Solve(left - right), A.Rows, context).Symmetrize();
    }

    private string? HiddenMode()
    {
        var plant = Balanced.Equation.WithoutMass().Equation;
        return Stabilization.HiddenMode(plant.Time, plant.A, plant.B) is { } mode
            ? $"there is no stabilizing solution: the mode at {Show.Eigenvalue(mode, 1e-12 * plant.A.Norm())} is not {(IsFilter ? "observable" : "controllable")}"
            : null;
    }

    private string? Diagnose() => HiddenMode() ?? BoundaryEigenvalue();

    /// <summary>
    /// Eigenvalues come in mirror pairs about the boundary. One that is its own mirror image, with no other near it, lies on the
    /// boundary whatever rounding did, and then no real symmetric solution exists.
    /// </summary>
    private string? BoundaryEigenvalue()
    {
        var (time, values) = (original.Time, Balanced.Equation.PencilForm().Eigenvalues());
        double scale = time == Time.Continuous ? values.Where(Complex.IsFinite).Select(value => value.Magnitude).DefaultIfEmpty().Max() : 1;
        foreach (var value in values)
        {
            double offset = Math.Abs(time.Margin(value));
            if (offset <= 1e-11 * scale && values.Count(other => (other - value).Magnitude <= 1e-6 * scale) == 1)
            {
                string owner = time == Time.Continuous ? "the Hamiltonian" : "the symplectic pencil";
                return $"there is no stabilizing solution: {owner} has the eigenvalue {Show.Eigenvalue(value, 2 * offset)} on {time.Boundary()}";
            }
        }

        return null;
    }
}
