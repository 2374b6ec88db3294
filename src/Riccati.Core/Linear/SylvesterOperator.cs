namespace Riccati.Linear;

/// <summary>Something that inverts a linear map of matrices, as often as it is asked.</summary>
internal interface ILinearSolver
{
    Mat Solve(Mat rightHandSide);
}

/// <summary>
/// The map X to A X F' + E X B' (continuous) or A X B' - E X F' (discrete), inverted by the method of Bartels and Stewart from the
/// Schur forms of (A, E) and (B, F). With both forms the same it is the Lyapunov or the Stein operator.
/// </summary>
internal sealed class SylvesterOperator(Time time, Schur left, Schur right) : ILinearSolver
{
    public Time Time { get; } = time;

    public Schur Left { get; } = left;

    public Schur Right { get; } = right;

    public static SylvesterOperator Lyapunov(Time time, Mat A, Mat? E = null)
    {
        var form = Schur.Balanced(A, E);
        return new(time, form, form);
    }

    /// <summary>X to A X + X B.</summary>
    public static SylvesterOperator Sylvester(Mat A, Mat B) => new(Time.Continuous, Schur.Balanced(A), Schur.Balanced(B.T));

    /// <summary>The operator with every matrix transposed, from the same factorizations.</summary>
    public SylvesterOperator Adjoint()
    {
        var transposed = Left.Transposed();
        return new(Time, transposed, Right == Left ? transposed : Right.Transposed());
    }

    public Mat Solve(Mat rightHandSide)
    {
        using var scratch = Scratch.Open();
        if (Left == Right && rightHandSide.Asymmetry() == 0)
        {
            var symmetric = Mat.SymmetricProduct(Left.Q.T, rightHandSide * Left.Q);
            new TriangularSylvester(Time, Left, Right).SolveSymmetric(symmetric);
            return scratch.Keep(Mat.SymmetricProduct(Left.Z * symmetric, Left.Z.T));
        }

        var Y = Left.Q.T * rightHandSide * Right.Q;
        new TriangularSylvester(Time, Left, Right).Solve(Y);
        return scratch.Keep(Left.Z * Y * Right.Z.T);
    }

    /// <summary>The eigenvalues of the two sides that come closest to making the operator singular, and how close relative to its norm.</summary>
    public (Complex Left, Complex Right, double Gap) NearestResonance()
    {
        var nearest = (Left: Complex.Zero, Right: Complex.Zero, Gap: double.PositiveInfinity);
        var (ours, theirs) = (Homogeneous(Left), Homogeneous(Right));
        for (int i = 0; i < ours.Length; i++)
        {
            var (value, alpha, beta) = ours[i];
            foreach (ref readonly var other in theirs.AsSpan(Left == Right ? i : 0))
            {
                var pivot = Time == Time.Continuous ? (alpha * other.Beta) + (beta * other.Alpha) : (alpha * other.Alpha) - (beta * other.Beta);
                double gap = Math.Abs(pivot.Real) + Math.Abs(pivot.Imaginary);
                if (gap < nearest.Gap)
                {
                    nearest = (value, other.Value, gap);
                }
            }
        }

        double a = Left.S.Norm(), e = Left.T?.Norm() ?? 1, b = Right.S.Norm(), f = Right.T?.Norm() ?? 1;
        return nearest with { Gap = Precision.Relative(nearest.Gap, Time == Time.Continuous ? (a * f) + (e * b) : (a * b) + (e * f)) };
    }

    /// <summary>Each eigenvalue also as alpha / beta, which stays meaningful where it is infinite.</summary>
    private static (Complex Value, Complex Alpha, double Beta)[] Homogeneous(Schur form) =>
        [.. form.Eigenvalues().Select((value, i) => (form.T?[i, i] ?? 1) is var beta && beta == 0 ? (value, form.S[i, i], 0) : (value, value * beta, beta))];
}
