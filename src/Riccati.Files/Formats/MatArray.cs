namespace Riccati.Files.Formats;

/// <summary>A MATLAB array: a variable, or a field of a struct.</summary>
internal sealed class MatArray
{
    private const int StructClass = 2, SparseClass = 5, DoubleClass = 6, LastIntegerClass = 15, OpaqueClass = 17;
    private const int LogicalFlag = 0x200, ComplexFlag = 0x800, HeaderParts = 3;
    private readonly MatElement element;
    private readonly long flags;

    public MatArray(MatElement element)
    {
        this.element = element.Type == MatElement.ArrayType ? element : throw MatElement.Truncated();
        flags = IsBlank ? DoubleClass : Part(0).Numbers<long>() is [var first, _] ? first : throw MatElement.Truncated();
    }

    /// <summary>An opaque object has no dimensions before its name.</summary>
    public string Name => IsBlank ? "" : Part(Class == OpaqueClass ? 1 : 2).Text;

    private long Class => flags & 0xFF;

    /// <summary>An empty field may be written as a tag alone.</summary>
    private bool IsBlank => element.Bytes.Count == 0;

    public IEnumerable<(string Name, MatElement Value)> Fields(string title)
    {
        if (Class != StructClass || Part(1).Numbers<int>().Any(size => size != 1))
        {
            throw new InvalidDataException($"{title} is not a single struct");
        }

        var names = Part(HeaderParts + 1);
        int width = Part(HeaderParts).Numbers<int>() is [> 0 and var stated] ? stated : throw MatElement.Truncated();
        return names.Bytes.Chunk(width).Select(name => (names with { Bytes = name }).Text).Zip(element.Children().Skip(HeaderParts + 2));
    }

    public Matrix<double> ToMatrix(string title)
    {
        if (Class is < SparseClass or > LastIntegerClass)
        {
            throw new InvalidDataException(Class == StructClass
                ? $"{title} is a struct; name one of its fields: {string.Join(", ", Fields(title).Select(field => $"{title}.{field.Name}"))}"
                : $"{title} is not a numeric matrix");
        }

        if ((flags & ComplexFlag) != 0)
        {
            throw new InvalidDataException($"{title} is complex; the equations are real");
        }

        if (IsBlank)
        {
            return Matrix<double>.Build.Dense(0, 0);
        }

        if (Part(1).Numbers<int>() is not [>= 0 and var rows, >= 0 and var columns, .. var others] || others.Any(size => size != 1))
        {
            throw new InvalidDataException($"{title} does not have two dimensions");
        }

        if (Math.Max(rows, columns) > SparseAssembly.SizeLimit)
        {
            throw new InvalidDataException($"{title} is declared as {rows} x {columns}, which is too large");
        }

        return Class == SparseClass ? Sparse(title, rows, columns) : Dense(title, rows, columns);
    }

    private static double Finite(string title, int row, int column, double value) =>
        double.IsFinite(value) ? value : throw new InvalidDataException($"{title}({row + 1}, {column + 1}) is not a finite number");

    private MatElement Part(int index) => element.Children().ElementAtOrDefault(index) ?? throw MatElement.Truncated();

    private Matrix<double> Dense(string title, int rows, int columns)
    {
        double[] values = Part(HeaderParts).Numbers<double>();
        if (values.Length != (long)rows * columns)
        {
            throw new InvalidDataException($"{title} is declared as {rows} x {columns}, but holds {values.Length} numbers");
        }

        for (int k = 0; k < values.Length; k++)
        {
            Finite(title, k % rows, k / rows, values[k]);
        }

        return Matrix<double>.Build.Dense(rows, columns, values);
    }

    private Matrix<double> Sparse(string title, int rows, int columns)
    {
        int[] indices = Part(HeaderParts).Numbers<int>(), starts = Part(HeaderParts + 1).Numbers<int>();
        if (starts.Length != columns + 1 || starts[0] != 0 || starts[^1] < 0 || starts[^1] > indices.Length)
        {
            throw Corrupt();
        }

        // MATLAB writes the entries of a sparse logical as bytes, under the tag of doubles.
        var stored = Part(HeaderParts + 2);
        bool isMislabelled = (flags & LogicalFlag) != 0 && stored.Bytes.Count < 8L * starts[^1];
        double[] values = (isMislabelled && stored.Type == 9 ? stored with { Type = 2 } : stored).Numbers<double>();
        var entries = new (int, int, double)[starts[^1] <= values.Length ? starts[^1] : throw Corrupt()];
        for (int j = 0; j < columns; j++)
        {
            int end = starts[j + 1] >= starts[j] && starts[j + 1] <= entries.Length ? starts[j + 1] : throw Corrupt();
            for (int k = starts[j]; k < end; k++)
            {
                entries[k] = (uint)indices[k] < rows ? (indices[k], j, Finite(title, indices[k], j, values[k])) : throw Corrupt();
            }
        }

        return SparseAssembly.Build(rows, columns, entries);

        InvalidDataException Corrupt() => new($"the sparse indices of {title} are corrupt");
    }
}
