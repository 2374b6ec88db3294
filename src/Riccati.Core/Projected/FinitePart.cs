using Riccati.Linear;
using Riccati.Sparse;
using Riccati.Systems;

namespace Riccati.Projected;

/// <summary>The dense model J on an orthonormal basis V of the finite subspace, with E V J = A V.</summary>
internal sealed class FinitePart
{
    private readonly Time time;
    private readonly Mat V;
    private readonly Qr mass;
    private readonly Schur form;

    private FinitePart(Time time, SparseMat A, SparseMat E, Mat V)
    {
        (this.time, this.V, mass) = (time, V, Qr.Of(E * V));
        var J = mass.Solve(A * V);
        form = J.IsFinite() ? Schur.Balanced(J) : throw SolveException.Invalid("E is singular on the range of Pr, which must hold finite eigenvalues only");
        Poles = new(time, form);
    }

    public PoleLocations Poles { get; }

    /// <summary>Null if every eigenvalue is infinite.</summary>
    public static FinitePart? Of(Time time, SparseMat A, SparseMat E, Projectors projectors)
    {
        var Pr = projectors.Right(Mat.Identity(A.Rows));
        int rank = Math.Clamp((int)Math.Round(Pr.Trace()), 0, A.Rows);
        return rank == 0 ? null : new(time, A, E, Qr.Pivoted(Pr).Q(rank));
    }

    /// <summary>A factor of X, for a projected B.</summary>
    public Mat Factor(Mat B) => V * Hammarling.Factor(time, form, mass.Solve(B));
}
