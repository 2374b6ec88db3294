using Riccati.Linear;
using Riccati.Sparse;

namespace Riccati.LowRank;

/// <summary>A certified low-rank answer. X is null if only the gain E X B was kept.</summary>
internal sealed record LowRankAnswer(Factored? X, double Trace, Mat Gain, double Residual, Check Check);

/// <summary>Runs the low-rank methods on a <see cref="SparseRiccati"/> and certifies their answers.</summary>
/// <param name="equation">The equation.</param>
/// <param name="context">The running solve.</param>
/// <param name="describePole">Words for an eigenvalue of the pencil, in the user's time domain.</param>
internal sealed class LowRankSolver(SparseRiccati equation, SolveContext context, Func<Complex, string> describePole)
{
    // Below this order the dense methods are as quick, and more accurate.
    private const int LeastOrder = 700;
    private const int MostMirroredModes = 50;

    /// <summary>Whether auto should prefer a low-rank method: A and E are large and sparse, and the factors are thin.</summary>
    public static bool Suits(Matrix<double>? A, Matrix<double>? E, int width) =>
        A is { RowCount: >= LeastOrder and var n } && width <= n / 20 && SparseMat.CountEntries(A) + (E is null ? 0 : SparseMat.CountEntries(E)) <= 0.02 * n * n;

    /// <summary>The low-rank answer, or if that fails and the problem is of moderate size, the dense one.</summary>
    public static TSolution OrDense<TSolution>(int order, Func<TSolution> lowRank, Func<TSolution> dense)
    {
        try
        {
            return lowRank();
        }
        catch (SolveException failure) when (failure.Status == SolveStatus.NotConverged && order <= 2500)
        {
            return dense();
        }
    }

    /// <summary>The rows of a symmetric matrix that are not zero.</summary>
    public static int[] Support(Matrix<double> Q) => [.. Q.EnumerateIndexed(Zeros.AllowSkip).Where(entry => entry.Item3 != 0).Select(entry => entry.Item1).Distinct().Order()];

    /// <summary>Factors a caller's symmetric matrix on its support.</summary>
    public static Factored Factor(string name, Matrix<double>? Q, int order)
    {
        Input.CheckShape(name, Q, order, order);
        int[] support = [.. Support(Q).Union(Support(Q.Transpose()))];
        if (support.Length > 3000)
        {
            throw SolveException.Invalid($"a low-rank method needs a thin factor in place of {name}, which has {support.Length} nonzero rows");
        }

        var block = Input.Symmetric(name, Matrix<double>.Build.Dense(support.Length, support.Length, (i, j) => Q[support[i], support[j]]), support.Length);
        var small = Factored.Of(Mat.Identity(support.Length), block, 8 * Precision.Epsilon);
        return small with { Z = SparseMat.Of(order, support.Length, support.Select((row, k) => (row, k, 1.0))) * small.Z };
    }

    /// <summary>The continuous-time pencil with the same solutions as a discrete-time one; z = (1 + s) / (1 - s).</summary>
    public static SparsePencil Cayley(SparseMat A, SparseMat E) => new(SparseMat.Combine(1, A, -1, E), SparseMat.Combine(1, A, 1, E));

    public static Func<Complex, string> PoleWords(Time time) => pole => Show.Eigenvalue(time == Time.Continuous ? pole : (1 + pole) / (1 - pole), 1e-12);

    /// <summary>RADI, or with a fixed shift Smith's method. Unstable modes that Q does not see are mirrored afterwards.</summary>
    public LowRankAnswer ByRadi(bool gainOnly = false, double? fixedShift = null)
    {
        var parts = new GrowingFactor(equation.Pencil.Order);

        // Without X, its products with one sample still allow a check that does not rest on the recurrence.
        var sample = gainOnly ? equation.Sample() : default;
        var multiplicands = gainOnly ? equation.Multiplicands(sample) : default;
        var (products, trace) = (Mat.Zeros(multiplicands.Rows, multiplicands.Columns), 0.0);
        bool isSemidefinite = true;
        var radi = new Radi(equation, part =>
        {
            (trace, isSemidefinite) = (trace + part.Trace(), isSemidefinite && part.IsSemidefinite);
            if (gainOnly)
            {
                Product.Add(products, 1, part.Z, (part.Z.T * multiplicands).Scaled(part.D, null));
            }
            else
            {
                parts.Add(part);
            }
        });
        context.Drive(radi.Steps(fixedShift), Radi.Rule);
        if (context.Outcome != Outcome.Converged)
        {
            Refinement.RequireResidual(context.History[^1], context);
        }

        var stability = Stabilize(radi, isSemidefinite);
        if (gainOnly)
        {
            var (residual, size) = equation.OnSample(sample, products, radi.Gain);
            return Certify(null, trace, radi.Gain, Precision.Relative(residual.Norm(), size), stability);
        }

        var X = parts.Value;
        X = X.Rank > X.Z.Rows ? X.Compress(0) : X;
        return Certify(X, trace, radi.Gain, equation.Residual(X), stability);
    }

    public LowRankAnswer ByDoubling()
    {
        var X = context.Drive(LowRankDoubling.Steps(equation), LowRankDoubling.Rule);
        var gain = equation.Gain(X);
        Refinement.RequireResidual(context.History.Min(), context);
        return Certify(X, X.Trace(), gain, context.History.Min(), Stability(gain, X.IsSemidefinite));
    }

    /// <summary>Mirrors the unstable modes that are left in a RADI's closed loop, and returns what is then known of its stability.</summary>
    public LargeStability Stabilize(Radi radi, bool isSemidefinite)
    {
        var stability = Stability(radi.Gain, isSemidefinite);
        for (int k = 0; k < MostMirroredModes && stability.Mode is { } mode && equation.G.Rank > 0 && Mirror(radi, mode); k++)
        {
            stability = LargeStability.Of(equation.ClosedLoop(radi.Gain));
        }

        return stability;
    }

    private bool Mirror(Radi radi, UnstableMode mode)
    {
        if (!((mode.V.T * equation.G.Z).Norm() > 1e-12 * equation.G.Z.Norm()))
        {
            throw SolveException.NoSolution($"there is no stabilizing solution: the mode at {describePole(mode.Value)} is not controllable");
        }

        if (mode.Value.Real > 0)
        {
            radi.Extend(mode.V, mode.H, Mat.Zeros(equation.Q.Rank, mode.V.Columns));
        }

        return mode.Value.Real > 0;
    }

    /// <summary>A stable model is detectable, and then a semidefinite solution of a definite problem is the stabilizing one.</summary>
    private LargeStability Stability(Mat gain, bool isSemidefinite) =>
        equation.G.Rank > 0 && isSemidefinite && equation.Q.IsSemidefinite && equation.G.IsSemidefinite && equation.Pencil.IsDissipative
            ? new("X is semidefinite and the open loop is stable, since E is definite and A + A' is negative definite")
            : LargeStability.Of(equation.ClosedLoop(gain));

    public LowRankAnswer Certify(Factored? X, double trace, Mat gain, double residual, LargeStability stability)
    {
        bool isLinear = equation.G.Rank == 0;
        if (stability.Mode is { } mode)
        {
            throw new BreakdownException(isLinear
                ? $"a low-rank method needs a stable A, but it has the eigenvalue {describePole(mode.Value)}"
                : $"the root it found is not stabilizing: the closed loop has the pole {describePole(mode.Value)}");
        }

        Refinement.RequireResidual(residual, context);
        return new(X, trace, gain, residual, stability.Report(isLinear ? "stable" : "stabilizing", context));
    }
}
