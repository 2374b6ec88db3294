namespace Riccati.Files.Kinds;

/// <summary>The discrete Riccati equation with banded plus low-rank data.</summary>
internal static class BandedKind
{
    // Beyond this order no n x n matrix is written.
    private const int ShownOrder = 200;

    public static Kind Create() => Kind.Of(
        "banded-dare",
        "X = A'X inv(I + GX) A + H with banded plus low-rank A, G and H (Yu and Dong, 2023)",
        [
            new("DA", "n x n, banded; A = DA + LA1 KA LA2'"), new("LA1", "n x ma; default none"), new("LA2", "n x ma"), new("KA", "ma x ma; default I"),
            new("DG", "banded, semidefinite; G = DG + LG KG LG'"), new("LG", "n x mg; default none"), new("KG", "symmetric; default I"),
            new("DH", "banded, semidefinite; H = DH + LH KH LH'"), new("LH", "n x mh; default none"), new("KH", "symmetric; default I"),
        ],
        [
            (BandedDareMethod.Auto, "fsda-compressed, then sda up to order 1000"),
            (BandedDareMethod.Fsda, "factorized doubling with the paper's deflation and partial compression"),
            (BandedDareMethod.FsdaCompressed, "factorized doubling that compresses whole factors"),
            (BandedDareMethod.Sda, "dense doubling, O(n^3)"),
        ],
        data => new BandedDare(data.Matrix("DA"), data.Matrix("DG"), data.Matrix("DH"))
        {
            LA1 = data.OptionalMatrix("LA1"),
            LA2 = data.OptionalMatrix("LA2"),
            KA = data.OptionalMatrix("KA"),
            LG = data.OptionalMatrix("LG"),
            KG = data.OptionalMatrix("KG"),
            LH = data.OptionalMatrix("LH"),
            KH = data.OptionalMatrix("KH"),
        },
        Describe);

    private static void Describe(BandedDareSolution solution, Outputs outputs)
    {
        int n = solution.DX.RowCount;
        outputs.Add("X", n <= ShownOrder ? solution.X : null).Add("trace", solution.Trace).Add("normF", solution.NormF)
            .Add("rowSums", solution.Multiply(Matrix<double>.Build.Dense(n, 1, 1.0)).ToColumnMajorArray());
        if (solution.Method != Names.Of(BandedDareMethod.Sda))
        {
            var diagonals = Matrix<double>.Build.Dense(n, solution.Bandwidth + 1, (i, offset) => i + offset < n ? solution.DX.At(i, i + offset) : 0);
            outputs.Add("DX", n <= ShownOrder ? solution.DX : null).Add("DXdiagonals", diagonals).Add("LX", solution.LX).Add("KX", solution.KX);
        }
    }
}
