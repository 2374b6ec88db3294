using System.Runtime.CompilerServices;

namespace Riccati.Dense;

/// <summary>Matrix products into existing storage, which must not overlap the operands. Each returns its target.</summary>
internal static class Product
{
    // Up to this many multiplications, packing costs more than it saves.
    private const int DirectLimit = 36 * 36 * 36;

    // A product with one column moves a number for every two flops: threads pay as if it had this many times more.
    private const int MemoryBoundWeight = 16;

    /// <summary>C = A B.</summary>
    public static Mat Into(Mat C, Mat A, Mat B) => General(C, 1, A, B, 0);

    /// <summary>C += alpha A B.</summary>
    public static Mat Add(Mat C, double alpha, Mat A, Mat B) => General(C, alpha, A, B, 1);

    /// <summary>C = A B where that is known to be symmetric: half is computed, and mirrored.</summary>
    public static Mat SymmetricInto(Mat C, Mat A, Mat B) => Mirror(Lower(C, 1, A, B, 0));

    /// <summary>The lower triangle of C = alpha A B + beta C. The upper triangle is left undefined.</summary>
    public static Mat Lower(Mat C, double alpha, Mat A, Mat B, double beta) =>
        (double)C.Rows * C.Rows * A.Columns <= DirectLimit || A.Columns <= 2 ? General(C, alpha, A, B, beta) : LowerPacked(C, alpha, A, B, beta);

    /// <summary>C = U B for a triangular or quasi-triangular U, skipping most of its zeros.</summary>
    public static Mat UpperInto(Mat C, Mat U, Mat B)
    {
        const int Strip = 144;
        for (int i = 0; i < U.Rows; i += Strip)
        {
            Range rows = i..Math.Min(i + Strip, U.Rows), nonzero = Math.Max(i - 1, 0)..;
            Into(C[rows, ..], U[rows, nonzero], B[nonzero, ..]);
        }

        return C;
    }

    /// <summary>C = alpha A B + beta C, where beta is 0 or 1.</summary>
    private static Mat General(Mat C, double alpha, Mat A, Mat B, double beta)
    {
        if (A.Columns != B.Rows || A.Rows != C.Rows || B.Columns != C.Columns)
        {
            throw new InvalidOperationException("The shapes of a product do not fit.");
        }

        if (!C.HasContiguousColumns)
        {
            return General(C.T, alpha, B.T, A.T, beta).T;
        }

        double volume = (double)C.Rows * C.Columns * A.Columns;
        if (beta == 0 && (volume == 0 || C.Columns == 1))
        {
            C.Clear();
        }

        if (volume == 0)
        {
            return C;
        }

        if (C.Columns == 1 && !Workers.IsWorthSharing(2 * MemoryBoundWeight * volume))
        {
            AddToColumn(C, alpha, A, B);
        }
        else if (C.Columns > 1 && (volume <= DirectLimit || A.Columns <= 2))
        {
            Kernels.Best.DirectProduct(C, alpha, A.Contiguous(), B, beta);
        }
        else
        {
            Share(C, alpha, A, B, beta, 2 * volume);
        }

        return C;
    }

    private static void Share(Mat C, double alpha, Mat A, Mat B, double beta, double flops)
    {
        if (C.Columns == 1)
        {
            Workers.Split(C.Rows, MemoryBoundWeight * flops, rows => AddToColumn(C[rows, ..], alpha, A[rows, ..], B));
        }
        else if (C.Columns >= C.Rows)
        {
            Workers.Split(C.Columns, flops, columns => Packed(C[.., columns], alpha, A, B[.., columns], beta, lowerOnly: false));
        }
        else
        {
            Workers.Split(C.Rows, flops, rows => Packed(C[rows, ..], alpha, A[rows, ..], B, beta, lowerOnly: false));
        }
    }

    private static Mat LowerPacked(Mat C, double alpha, Mat A, Mat B, double beta)
    {
        Workers.Split(
            C.Columns,
            (double)C.Rows * C.Rows * A.Columns,
            columns => Packed(C[columns.Start.., columns], alpha, A[columns.Start.., ..], B[.., columns], beta, lowerOnly: true),
            tapering: true);
        return C;
    }

    private static void Packed(Mat C, double alpha, Mat A, Mat B, double beta, bool lowerOnly)
    {
        if (!C.IsEmpty)
        {
            Kernels.Best.PackedProduct(C, alpha, A, B, beta, lowerOnly);
        }
    }

    private static void AddToColumn(Mat y, double alpha, Mat A, Mat x)
    {
        if (A.HasContiguousColumns)
        {
            Vectors.AddProduct(y.Column(0), alpha, A, x);
            return;
        }

        var rows = A.T;
        var column = x.Contiguous().Column(0);
        for (int i = 0; i < y.Rows; i++)
        {
            y[i, 0] += alpha * Vectors.Dot(rows.Column(i), column);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Mat Mirror(Mat C)
    {
        const int Band = 32;
        for (int first = 0; first < C.Rows; first += Band)
        {
            for (int j = first + 1; j < C.Rows; j++)
            {
                for (int i = first, last = Math.Min(first + Band, j); i < last; i++)
                {
                    C[i, j] = C[j, i];
                }
            }
        }

        return C;
    }
}
