using Riccati.LowRank;
using Riccati.Sparse;

namespace Riccati.Linear;

/// <summary>Large Lyapunov and Stein equations, as Riccati equations without a quadratic term.</summary>
internal static class LowRankLyapunov
{
    public static bool Suits(LyapunovProblem problem) =>
        LowRankSolver.Suits(problem.A, problem.E, problem.B?.ColumnCount ?? 0)
        && (problem.Q is null || (LowRankSolver.Suits(problem.A, null, LowRankSolver.Support(problem.Q).Length) && problem.Q.IsSymmetric()));

    public static LyapunovSolution Solve(Time time, LyapunovProblem problem, LyapunovMethod method, SolveContext context)
    {
        int n = Input.Order("A", problem.A);
        var (A, E) = (SparseMat.Read("A", problem.A), problem.E is null ? SparseMat.Identity(n) : SparseMat.Read("E", problem.E, n, n));
        Input.OneOf("Q", problem.Q, "B", problem.B);
        var Q = problem.B is null ? LowRankSolver.Factor("Q", problem.Q, n) : new(Input.Matrix("B", problem.B, n));
        var none = new Factored(Mat.Zeros(n, 0));
        var equation = time == Time.Continuous ? new SparseRiccati(new SparsePencil(A, E), none, Q) : new(LowRankSolver.Cayley(A, E), none, 2 * Q);
        return context.FirstCertified([method], Names.Of, _ =>
        {
            // After the Cayley transform, the shift 1 gives the powers of inv(E) A.
            double? shift = method == LyapunovMethod.LowRankAdi ? null : time == Time.Discrete ? 1 : LowRankDoubling.Shift(equation.Pencil);
            var answer = new LowRankSolver(equation, context, LowRankSolver.PoleWords(time)).ByRadi(fixedShift: shift);
            return new LyapunovSolution(context, new(answer.Residual, [answer.Check]), answer.X!);
        });
    }
}
