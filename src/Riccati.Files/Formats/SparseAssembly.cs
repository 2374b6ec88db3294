using MathNet.Numerics.LinearAlgebra.Storage;

namespace Riccati.Files.Formats;

/// <summary>Builds Math.NET's compressed rows from entries in any order, in linear time.</summary>
internal static class SparseAssembly
{
    /// <summary>The most rows, columns or dense entries that a file may declare: a gibibyte of doubles.</summary>
    public const int SizeLimit = 1 << 27;

    /// <summary>Repeated entries are added, and zeros are not stored.</summary>
    public static Matrix<double> Build(int rows, int columns, ReadOnlySpan<(int Row, int Column, double Value)> entries)
    {
        // Two stable counting sorts, by column and then by row, leave the columns of each row in order.
        int[] columnNext = new int[columns + 1], rowNext = new int[rows + 1], byColumn = new int[entries.Length];
        foreach (var (row, column, _) in entries)
        {
            columnNext[column + 1]++;
            rowNext[row + 1]++;
        }

        Accumulate(columnNext);
        Accumulate(rowNext);
        for (int k = 0; k < entries.Length; k++)
        {
            byColumn[columnNext[entries[k].Column]++] = k;
        }

        int[] indices = new int[entries.Length];
        double[] values = new double[entries.Length];
        foreach (int k in byColumn)
        {
            int place = rowNext[entries[k].Row]++;
            (_, indices[place], values[place]) = entries[k];
        }

        var matrix = Matrix<double>.Build.Sparse(rows, columns);
        var storage = (SparseCompressedRowMatrixStorage<double>)matrix.Storage;
        for (int i = 0, k = 0, kept = 0; i < rows; i++)
        {
            while (k < rowNext[i])
            {
                int column = indices[k];
                double sum = 0;
                while (k < rowNext[i] && indices[k] == column)
                {
                    sum += values[k++];
                }

                (indices[kept], values[kept]) = (column, sum);
                kept += sum == 0 ? 0 : 1;
            }

            storage.RowPointers[i + 1] = kept;
        }

        Array.Resize(ref indices, storage.ValueCount);
        Array.Resize(ref values, storage.ValueCount);
        (storage.ColumnIndices, storage.Values) = (indices, values);
        return matrix;
    }

    private static void Accumulate(int[] counts)
    {
        for (int i = 1; i < counts.Length; i++)
        {
            counts[i] += counts[i - 1];
        }
    }
}
