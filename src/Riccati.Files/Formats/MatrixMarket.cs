using System.Globalization;
using System.Runtime.InteropServices;

namespace Riccati.Files.Formats;

/// <summary>The Matrix Market exchange format.</summary>
internal sealed class MatrixMarket(string path, TextReader text)
{
    private int lineNumber;

    public static Matrix<double> Read(string path) => new MatrixMarket(path, new StreamReader(new MemoryStream(Disk.Read(path)))).Read();

    private Matrix<double> Read()
    {
        lineNumber++;
        if (Words(text.ReadLine()?.ToLowerInvariant() ?? "") is not ["%%matrixmarket", "matrix", "coordinate" or "array", var field, var symmetry] header)
        {
            throw Error("the first line must be like \"%%MatrixMarket matrix coordinate real general\"");
        }

        bool isSparse = header[2] == "coordinate", hasValues = field != "pattern";
        double mirror = (field, symmetry) switch
        {
            (not ("real" or "double" or "integer" or "pattern"), _) => throw Error($"{field} data are not supported; the equations are real"),
            (_, "general") => 0,
            (_, "symmetric") => 1,
            (_, "skew-symmetric") => -1,
            _ => throw Error($"unknown symmetry \"{symmetry}\""),
        };
        string[] size = Next(isSparse ? 3 : 2);
        int rows = Integer(size[0], 0, SparseAssembly.SizeLimit), columns = Integer(size[1], mirror == 0 ? 0 : rows, mirror == 0 ? SparseAssembly.SizeLimit : rows);
        var entries = new List<(int Row, int Column, double Value)>();
        for (int k = isSparse ? Integer(size[2], 0, int.MaxValue) : 0; k > 0; k--)
        {
            string[] words = Next(hasValues ? 3 : 2);
            Add(Integer(words[0], 1, rows) - 1, Integer(words[1], 1, columns) - 1, hasValues ? Number(words[2]) : 1);
        }

        for (int j = 0; !isSparse && j < columns; j++)
        {
            for (int i = mirror == 0 ? 0 : mirror > 0 ? j : j + 1; i < rows; i++)
            {
                Add(i, j, Number(Next(1)[0]));
            }
        }

        if (NextLine() is not null)
        {
            throw Error("there are more entries than the size line declares");
        }

        return isSparse
            ? SparseAssembly.Build(rows, columns, CollectionsMarshal.AsSpan(entries))
            : Matrix<double>.Build.DenseOfIndexed(rows, columns, entries);

        void Add(int i, int j, double value)
        {
            entries.Add((i, j, value));
            if (mirror != 0 && i != j)
            {
                entries.Add((j, i, mirror * value));
            }
        }
    }

    private static string[] Words(string line) => line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    private string[]? NextLine()
    {
        while (text.ReadLine() is { } line)
        {
            lineNumber++;
            if (Words(line) is [[not '%', ..], ..] words)
            {
                return words;
            }
        }

        return null;
    }

    private string[] Next(int count) => NextLine() switch
    {
        null => throw Error("the file ends before all declared entries"),
        var words when words.Length != count => throw Error($"expected {count} numbers but found {words.Length}"),
        var words => words,
    };

    private int Integer(string word, int least, int most) =>
        int.TryParse(word, CultureInfo.InvariantCulture, out int value) && value >= least && value <= most
            ? value
            : throw Error($"\"{word}\" is not an integer from {least} to {most}");

    private double Number(string word) =>
        double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? value
            : throw Error($"\"{word}\" is not a finite number");

    private SolveException Error(string cause) => SolveException.Invalid($"{path}, line {lineNumber}: {cause}");
}
