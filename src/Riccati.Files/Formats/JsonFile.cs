using System.Text.Json;
using System.Text.RegularExpressions;

namespace Riccati.Files.Formats;

internal static partial class JsonFile
{
    public static JsonDocument Read(string path)
    {
        string text = new StreamReader(new MemoryStream(Disk.Read(path))).ReadToEnd();
        try
        {
            try
            {
                return JsonDocument.Parse(text);
            }
            catch (JsonException)
            {
                // Python writes a bare NaN. As a string it reaches the reader of its matrix, which can name the key.
                return JsonDocument.Parse(StringOrNonFinite().Replace(text, match => match.Value[0] == '"' ? match.Value : $"\"{match.Value}\""));
            }
        }
        catch (JsonException failure)
        {
            throw SolveException.Invalid($"{path}, line {failure.LineNumber + 1}: not valid JSON: {failure.Message.Split(" LineNumber:")[0]}");
        }
    }

    /// <summary>An array of rows.</summary>
    public static Matrix<double> Matrix(JsonElement value)
    {
        if (value.ValueKind != JsonValueKind.Array || value.EnumerateArray().Any(row => row.ValueKind != JsonValueKind.Array))
        {
            throw SolveException.Invalid("a matrix must be an array of rows, or the path of a matrix file");
        }

        int rows = value.GetArrayLength(), columns = rows == 0 ? 0 : value[0].GetArrayLength(), i = 0;
        double[] entries = new double[value.EnumerateArray().All(row => row.GetArrayLength() == columns) ? rows * columns : throw Ragged(value, columns)];
        foreach (var row in value.EnumerateArray())
        {
            int j = 0;
            foreach (var entry in row.EnumerateArray())
            {
                entries[i + (rows * j++)] = entry.ValueKind == JsonValueKind.Number && entry.TryGetDouble(out double number) && double.IsFinite(number)
                    ? number
                    : throw SolveException.Invalid($"row {i + 1}, column {j} holds {entry.GetRawText()}, which is not a finite number");
            }

            i++;
        }

        return Matrix<double>.Build.Dense(rows, columns, entries);
    }

    [GeneratedRegex("""
        "(?>[^"\\]+|\\.)*"?|-?\b(NaN|Infinity|Inf|nan|inf)\b
        """)]
    private static partial Regex StringOrNonFinite();

    private static SolveException Ragged(JsonElement rows, int columns)
    {
        var (index, row) = rows.EnumerateArray().Index().First(entry => entry.Item.GetArrayLength() != columns);
        return SolveException.Invalid($"row {index + 1} has {row.GetArrayLength()} entries, but row 1 has {columns}");
    }
}
