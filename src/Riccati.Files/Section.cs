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

    private JsonElement this[string key] => Has(key) ? entries[key] : throw SolveException.Invalid($"the key \"{key}\" is missing from {title}");

    private static string ReadText(string name, JsonElement value) =>
        value.ValueKind == JsonValueKind.String ? value.GetString()! : throw SolveException.Invalid($"\"{name}\" must be a string");

    private static double ReadNumber(string name, JsonElement value) =>
        value.ValueKind == JsonValueKind.Number && value.TryGetDouble(out double number) && double.IsFinite(number)
            ? number
            : throw SolveException.Invalid($"\"{name}\" must be a finite number");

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
