namespace Riccati.ReducedOrder;

/// <summary>A caller's nine matrices, and their checks.</summary>
internal sealed record StageData(Timed A, Timed B, Timed C, Timed Q, Timed R, Timed M, Timed V, Timed W, Timed Y)
{
    /// <summary>The stage at a step that starts with n states.</summary>
    public Stage Read(int step, int? n)
    {
        var a = A.Matrix(step, null, n);
        Mat b = B.Matrix(step, a.Rows, null), c = C.Matrix(step, null, a.Columns);
        var (q, m, r) = Joint(step, Q, M, R, a.Columns, b.Columns);
        var (v, y, w) = Joint(step, V, Y, W, a.Rows, c.Rows);
        return new(a, b, c, q, r, m, v, w, y);
    }

    private static (Mat Main, Mat Cross, Mat Definite) Joint(int step, Timed main, Timed cross, Timed definite, int n, int m)
    {
        var first = Input.Semidefinite(main.NameAt(step), main.At(step), n);
        var last = definite.At(step) is { } given ? Input.Definite(definite.NameAt(step), given, m) : Mat.Identity(m);
        var between = cross.At(step) is null ? Mat.Zeros(n, m) : cross.Matrix(step, n, m);
        var explained = Mat.SymmetricProduct(between, Cholesky.Solve(Cholesky.Factor(last)!.Value, between.T.Copy()));
        return Cholesky.Exceeds(first - explained, -Math.Max(Input.RoundingLevel * first.Norm(), Precision.Tiny))
            ? (first, between, last)
            : throw SolveException.Invalid($"[{main.NameAt(step)}, {cross.NameAt(step)}; {cross.NameAt(step)}', {definite.NameAt(step)}] must be positive semidefinite");
    }
}
