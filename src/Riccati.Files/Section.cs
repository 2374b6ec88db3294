using System.Text.Json;
using Riccati.Files.Formats;

namespace Riccati.Files;

/// <summary>One JSON object of a problem file. Every complaint names the key.</summary>
internal sealed class Section
{
    private readonly OrderedDictionary<string, JsonElement> entries = [];
    private readonly string title;
    private readonly string folder;

    public Section(JsonElement element, string title, string folder)
    {
        (this.title, this.folder) = (title, folder);
        if (element.ValueKind != JsonValueKind.Object)
        {
            throw SolveException.Invalid($"{title} must be a JSON object");
        }

        foreach (var property in element.EnumerateObject())
        {
            if (!entries.TryAdd(property.Name, property.Value))
            {
                throw SolveException.Invalid($"the key \"{property.Name}\" appears twice in {title}");
            }
        }
    }

    public IEnumerable<string> Keys => entries.Keys;

    public bool IsNumber(string key) => this[key].ValueKind == JsonValueKind.Number;

    public bool IsText(string key) => this[key].ValueKind == JsonValueKind.String;

    public bool Has(string key) => entries.TryGetValue(key, out var value) && value.ValueKind != JsonValueKind.Null;

    public Section AllowOnly(IReadOnlyList<string> keys) =>
        Keys.FirstOrDefault(key => !keys.Contains(key)) is { } unknown ? throw SolveException.Invalid(Spelling.Unknown($"key in {title}", unknown, keys)) : this;

    public Section Child(string key) => new(this[key], $"\"{key}\"", folder);

    /// <summary>An object that is empty if it is absent.</summary>
    public Section OptionalChild(string key) => Has(key) ? Child(key) : new(JsonElement.Parse("{}"), key, folder);

    public string Text(string key) => ReadText(key, this[key]);

    /// <summary>An array of texts, or a single one.</summary>
    public List<string> Texts(string key) => IsText(key) ? [Text(key)] : Items(key, this[key], ReadText);

    public bool Flag(string key) =>
        this[key].ValueKind is JsonValueKind.True or JsonValueKind.False ? this[key].GetBoolean() : throw SolveException.Invalid($"\"{key}\" must be true or false");

    public double Number(string key) => ReadNumber(key, this[key]);

    public Matrix<double> Matrix(string key) => ReadMatrix(key, this[key]);

    public Matrix<double>? OptionalMatrix(string key) => Has(key) ? Matrix(key) : null;

    public double? OptionalNumber(string key) => Has(key) ? Number(key) : null;

    public int Integer(string key) => ReadInteger(key, this[key]);

    public int? OptionalInteger(string key) => Has(key) ? Integer(key) : null;

    public List<double> Numbers(string key) => Items(key, this[key], ReadNumber);

    public List<double>? OptionalNumbers(string key) => Has(key) ? Numbers(key) : null;

    public List<int> Integers(string key) => Items(key, this[key], ReadInteger);

    public List<int>? OptionalIntegers(string key) => Has(key) ? Integers(key) : null;

    /// <summary>A family: an array of matrices.</summary>
    public List<Matrix<double>> Matrices(string key) => Items(key, this[key], ReadMatrix);

    public List<Matrix<double>>? OptionalMatrices(string key) => Has(key) ? Matrices(key) : null;

    /// <summary>An array of families.</summary>
    public List<IReadOnlyList<Matrix<double>>> MatrixTable(string key) => Items<IReadOnlyList<Matrix<double>>>(key, this[key], (name, row) => Items(name, row, ReadMatrix));

    private JsonElement this[string key] => Has(key) ? entries[key] : throw SolveException.Invalid($"the key \"{key}\" is missing from {title}");

    private static string ReadText(string name, JsonElement value) =>
        value.ValueKind == JsonValueKind.String ? value.GetString()! : throw SolveException.Invalid($"\"{name}\" must be a string");

    private static double ReadNumber(string name, JsonElement value) =>
        value.ValueKind == JsonValueKind.Number && value.TryGetDouble(out double number) && double.IsFinite(number)
            ? number
            : throw SolveException.Invalid($"\"{name}\" must be a finite number");

    private static int ReadInteger(string name, JsonElement value) =>
        ReadNumber(name, value) is var number && double.IsInteger(number) && Math.Abs(number) <= int.MaxValue
            ? (int)number
            : throw SolveException.Invalid($"\"{name}\" must be a whole number");

    private static List<T> Items<T>(string name, JsonElement value, Func<string, JsonElement, T> read) =>
        value.ValueKind == JsonValueKind.Array
            ? [.. value.EnumerateArray().Select((item, index) => read($"{name}[{index + 1}]", item))]
            : throw SolveException.Invalid($"\"{name}\" must be an array");

    private Matrix<double> ReadMatrix(string name, JsonElement value)
    {
        try
        {
            return value.ValueKind == JsonValueKind.String ? MatrixFile.Read(Path.Combine(folder, value.GetString()!)) : JsonFile.Matrix(value);
        }
        catch (SolveException failure)
        {
            throw SolveException.Invalid($"{name}: {failure.Message}");
        }
    }
}
