namespace Riccati.Dense;

internal enum Triangle
{
    Lower,
    UnitLower,
    Upper,
}

/// <summary>Triangular solves, halved recursively so that nearly all the work is in products.</summary>
internal static class Triangular
{
    public const int LeafOrder = 48;

    /// <summary>Overwrites B with inv(T) B and returns it. For B inv(T), pass the transposed views.</summary>
    public static Mat Solve(Mat T, Triangle shape, Mat B)
    {
        double flops = (double)T.Rows * T.Rows * B.Columns;
        if (Workers.IsWorthSharing(flops))
        {
            Share(T, shape, B, flops);
        }
        else
        {
            Halve(T, shape, B);
        }

        return B;
    }

    /// <summary>Where to halve a recursion so that the first part fills whole product tiles.</summary>
    public static int Half(int order) => order > LeafOrder ? ((order / 2) + 12) / 24 * 24 : order / 2;

    private static void Share(Mat T, Triangle shape, Mat B, double flops) =>
        Workers.Split(B.Columns, flops, columns => Halve(T, shape, B[.., columns]));

    private static void Halve(Mat T, Triangle shape, Mat B)
    {
        if (B.IsEmpty)
        {
            return;
        }

        if (T.Rows <= LeafOrder)
        {
            Kernels.Best.Substitute(T, shape, B);
            return;
        }

        int half = Half(T.Rows);
        var (first, second) = shape == Triangle.Upper ? (half.., ..half) : (..half, half..);
        Halve(T[first, first], shape, B[first, ..]);
        Product.Add(B[second, ..], -1, T[second, first], B[first, ..]);
        Halve(T[second, second], shape, B[second, ..]);
    }
}
