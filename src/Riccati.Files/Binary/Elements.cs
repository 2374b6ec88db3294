using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Riccati.Files.Binary;

/// <summary>Raw numbers of any type and byte order.</summary>
internal static class Elements
{
    /// <summary>Converts numbers of NumPy's classes: 'f', 'i' or 'u', of the given size in bytes.</summary>
    public static T[] Convert<T>(ReadOnlySpan<byte> bytes, char kind, int size, bool isBigEndian)
        where T : INumberBase<T> => (kind, size) switch
        {
            ('i', 1) => Convert<sbyte, T>(bytes, isBigEndian),
            ('u', 1) => Convert<byte, T>(bytes, isBigEndian),
            ('i', 2) => Convert<short, T>(bytes, isBigEndian),
            ('u', 2) => Convert<ushort, T>(bytes, isBigEndian),
            ('i', 4) => Convert<int, T>(bytes, isBigEndian),
            ('u', 4) => Convert<uint, T>(bytes, isBigEndian),
            ('i', 8) => Convert<long, T>(bytes, isBigEndian),
            ('u', 8) => Convert<ulong, T>(bytes, isBigEndian),
            ('f', 2) => Convert<Half, T>(bytes, isBigEndian),
            ('f', 4) => Convert<float, T>(bytes, isBigEndian),
            ('f', 8) => Convert<double, T>(bytes, isBigEndian),
            _ => throw new InvalidDataException($"numbers of {8 * size} bits are not supported; save them as doubles"),
        };

    public static InvalidDataException Complex(string title) => new($"{title} is complex; the equations are real");

    public static InvalidDataException Truncated() => new("the file is truncated or corrupt");

    public static byte[] Take(Stream stream, int count)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(count);
        return stream.ReadAtLeast(bytes, count, throwOnEndOfStream: false) == count ? bytes : throw Truncated();
    }

    /// <summary>The entries by columns, without a copy if the matrix is dense.</summary>
    public static double[] Of(Matrix<double> matrix)
    {
        FileLimits.Count("the matrix", matrix.RowCount, matrix.ColumnCount);
        return matrix.AsColumnMajorArray() ?? matrix.ToColumnMajorArray();
    }

    private static T[] Convert<TStored, T>(ReadOnlySpan<byte> bytes, bool isBigEndian)
        where TStored : unmanaged, INumberBase<TStored>
        where T : INumberBase<T>
    {
        int size = Unsafe.SizeOf<TStored>(), count = bytes.Length / size;
        if (count > FileLimits.Entries)
        {
            throw new InvalidDataException($"an array of {count} numbers is too large: the limit is {FileLimits.Entries}");
        }

        if (isBigEndian == BitConverter.IsLittleEndian)
        {
            Span<byte> swapped = bytes.ToArray();
            for (int k = 0; k < count; k++)
            {
                swapped.Slice(k * size, size).Reverse();
            }

            bytes = swapped;
        }

        var stored = MemoryMarshal.Cast<byte, TStored>(bytes);
        var numbers = new T[count];
        for (int k = 0; k < count; k++)
        {
            numbers[k] = T.CreateSaturating(stored[k]);
        }

        return numbers;
    }
}
