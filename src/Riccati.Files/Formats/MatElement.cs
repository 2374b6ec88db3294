using System.Buffers.Binary;
using System.IO.Compression;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Riccati.Files.Formats;

/// <summary>A tagged run of bytes in a MAT-file. Whatever is malformed throws <see cref="InvalidDataException"/>.</summary>
internal sealed record MatElement(int Type, ArraySegment<byte> Bytes, bool IsBigEndian)
{
    public const int ArrayType = 14, CompressedType = 15;
    private const int TagLength = 8, HeadLength = 1024, InflatedLimit = 1 << 30, BestDeflateRatio = 1032;

    // The fields of a struct are asked for one after another, and share one compressed stream.
    private static readonly WeakReference<Inflation?> Latest = new(null);

    public string Text => Encoding.UTF8.GetString(Bytes).Split('\0')[0];

    public IEnumerable<MatElement> Children()
    {
        for (var rest = Bytes; rest.Count > 0;)
        {
            uint first = Word(rest, 0);
            bool isSmall = first >> 16 != 0;
            int type = (int)(first & 0xFFFF), start = isSmall ? 4 : TagLength;
            long length = isSmall ? first >> 16 : Word(rest, 4);
            if (start + length > (isSmall ? Math.Min(TagLength, rest.Count) : rest.Count))
            {
                throw Truncated();
            }

            yield return new(type, rest.Slice(start, (int)length), IsBigEndian);
            long end = type == CompressedType ? start + length : (start + length + 7) & ~7L;
            rest = rest[(int)Math.Min(end, rest.Count)..];
        }
    }

    /// <summary>Enough of a variable to tell its name, without inflating its data.</summary>
    public MatElement Head()
    {
        if (Type != CompressedType)
        {
            return this;
        }

        using var stream = Open(out int type, out long length);
        return new(type, Take(stream, (int)Math.Min(length, HeadLength)), IsBigEndian);
    }

    public MatElement Whole()
    {
        if (Type != CompressedType)
        {
            return this;
        }

        if (Latest.TryGetTarget(out var latest) && latest.Result.IsBigEndian == IsBigEndian && latest.Source.AsSpan().SequenceEqual(Bytes))
        {
            return latest.Result;
        }

        using var stream = Open(out int type, out long length);
        if (length > Math.Min(InflatedLimit, (long)BestDeflateRatio * Bytes.Count))
        {
            throw new InvalidDataException($"a variable of {Bytes.Count} compressed bytes declares {length} bytes, which is too large");
        }

        var whole = new MatElement(type, Take(stream, (int)length), IsBigEndian);

        // Reading past the padding to the end also verifies the checksum.
        if (stream.ReadAtLeast(new byte[TagLength], TagLength, throwOnEndOfStream: false) == TagLength)
        {
            throw new InvalidDataException("a compressed variable is longer than it declares");
        }

        Latest.SetTarget(new(Bytes, whole));
        return whole;
    }

    /// <summary>The numbers held, whatever type they are stored as.</summary>
    public T[] Numbers<T>()
        where T : INumberBase<T> => Type switch
        {
            1 => Convert<sbyte, T>(),
            2 => Convert<byte, T>(),
            3 => Convert<short, T>(),
            4 => Convert<ushort, T>(),
            5 => Convert<int, T>(),
            6 => Convert<uint, T>(),
            7 => Convert<float, T>(),
            9 => Convert<double, T>(),
            12 => Convert<long, T>(),
            13 => Convert<ulong, T>(),
            _ => throw new InvalidDataException($"numbers were expected, but the data have type {Type}"),
        };

    public static InvalidDataException Truncated() => new("the file is truncated or corrupt");

    private static byte[] Take(Stream stream, int count)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(count);
        return stream.ReadAtLeast(bytes, count, throwOnEndOfStream: false) == count ? bytes : throw Truncated();
    }

    private ZLibStream Open(out int type, out long length)
    {
        var stream = new ZLibStream(new MemoryStream(Bytes.Array!, Bytes.Offset, Bytes.Count), CompressionMode.Decompress);
        byte[] tag = Take(stream, TagLength);
        (type, length) = ((int)Word(tag, 0), Word(tag, 4));
        return stream;
    }

    private uint Word(ReadOnlySpan<byte> bytes, int offset) =>
        bytes.Length < offset + 4 ? throw Truncated()
        : IsBigEndian ? BinaryPrimitives.ReadUInt32BigEndian(bytes[offset..])
        : BinaryPrimitives.ReadUInt32LittleEndian(bytes[offset..]);

    private T[] Convert<TStored, T>()
        where TStored : unmanaged, INumberBase<TStored>
        where T : INumberBase<T>
    {
        int size = Unsafe.SizeOf<TStored>(), count = Bytes.Count / size;
        if (count > SparseAssembly.SizeLimit)
        {
            throw new InvalidDataException($"an array of {count} numbers is too large");
        }

        bool isSwapped = IsBigEndian == BitConverter.IsLittleEndian;
        Span<byte> bytes = isSwapped ? Bytes.ToArray() : Bytes.AsSpan();
        for (int k = 0; isSwapped && k < count; k++)
        {
            bytes.Slice(k * size, size).Reverse();
        }

        var stored = MemoryMarshal.Cast<byte, TStored>(bytes);
        var numbers = new T[count];
        for (int k = 0; k < count; k++)
        {
            numbers[k] = T.CreateSaturating(stored[k]);
        }

        return numbers;
    }

    private sealed record Inflation(ArraySegment<byte> Source, MatElement Result);
}
