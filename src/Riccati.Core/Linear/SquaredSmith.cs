namespace Riccati.Linear;

/// <summary>
/// Smith's series X = sum of F^k W F'^k, with twice as many terms after each step. A continuous equation is brought to this form
/// by a Cayley transform. It needs a stable pencil, and proves it: the powers of F vanish.
/// </summary>
internal sealed class SquaredSmith : ILinearSolver
{
    public const double CorrectionAccuracy = 1e-4;

    public static readonly StoppingRule Rule = new(Precision.Epsilon, 50);

    private readonly bool isSymmetric;
    private readonly Balancing balancing;
    private readonly List<Mat> powers;

    // W = M Q M' for the balanced Q.
    private readonly Mat? M;

    public SquaredSmith(Time time, Mat A, Mat? E, bool isSymmetric)
    {
        using var scratch = Scratch.Open();
        (this.isSymmetric, balancing) = (isSymmetric, Balancing.Of(A, E));
        var F = balancing.Apply(A);
        if (E is { } mass)
        {
            M = Lu.Of(balancing.Apply(mass)).Invertible("E").Inverse();
            F = M.Value * F;
        }

        if (time == Time.Continuous)
        {
            double shift = PowerIteration.SpectralMiddle(F);
            var inverse = Lu.Overwriting(F.Copy().AddToDiagonal(-shift)).Invertible("the shifted A").Inverse();
            F = (2 * shift * inverse).AddToDiagonal(1);
            M = (M is { } inverseMass ? inverse * inverseMass : inverse).Scale(Math.Sqrt(2 * shift));
        }

        powers = [scratch.Keep(F)];
        scratch.Keep(M ?? F);
    }

    /// <summary>A hint, in O(n^2), at whether the series is worth trying: no growth shows along a generic vector.</summary>
    public static bool LooksStable(LyapunovEquation equation)
    {
        var A = equation.A;
        if (equation.E is not null)
        {
            return true;
        }

        // In continuous time the step is a Taylor polynomial of exp(A / radius).
        double radius = PowerIteration.Growth(x => A * x, Mat.Generic(A.Rows, 1), 8);
        return equation.Time == Time.Discrete
            ? radius < 1.05
            : A.Trace() < 0 && PowerIteration.Growth(x => x + (1 / radius * (A * (x + (0.5 / radius * (A * x))))), Mat.Generic(A.Rows, 1), 12) < 1.15;
    }

    /// <summary>
    /// The partial sums in balanced units, all in one matrix, with the squared norm of the next power, which bounds their relative
    /// error. They end early if the trace of a power shows an unstable eigenvalue.
    /// </summary>
    public IEnumerable<Iterate<Mat>> Steps(Mat Q)
    {
        var X = Q.Scaled(balancing.Left, balancing.Left);
        if (M is { } entry)
        {
            Congruence(entry, X, replace: true);
        }

        for (int k = 0; ; k++)
        {
            yield return new(X, powers[k].Dot(powers[k]));
            if (Math.Abs(powers[k].Trace()) > X.Rows)
            {
                yield break;
            }

            Congruence(powers[k], X, replace: false);
            if (k + 1 == powers.Count)
            {
                powers.Add(powers[k] * powers[k]);
            }
        }
    }

    public Mat Unbalanced(Mat X) => X.Scaled(balancing.Right, balancing.Right);

    public Mat Solve(Mat rightHandSide) => TrySolve(rightHandSide, Rule.MaxIterations) ?? throw new BreakdownException("the series does not converge");

    /// <summary>A solution good enough for a correction, or null if it takes more steps than allowed.</summary>
    public Mat? TrySolve(Mat rightHandSide, int steps)
    {
        var run = Driver.Run(Steps(rightHandSide), new StoppingRule(CorrectionAccuracy, steps));
        return run.Outcome == Outcome.Converged ? Unbalanced(run.State).Scale(-1) : null;
    }

    /// <summary>Adds F X F' to X, or replaces X by it.</summary>
    private void Congruence(Mat F, Mat X, bool replace)
    {
        using var scratch = Scratch.Open();
        var added = isSymmetric ? Mat.SymmetricProduct(F * X, F.T) : F * X * F.T;
        _ = replace ? X.Assign(added) : X.Add(1, added);
    }
}
