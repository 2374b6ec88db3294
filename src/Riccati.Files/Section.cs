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

    public bool Has(string key) => entries.TryGetValue(key, out var value) && value.ValueKind != JsonValueKind.Null;

    public void AllowOnly(IReadOnlyList<string> keys)
    {
        if (entries.Keys.FirstOrDefault(key => !keys.Contains(key)) is { } unknown)
        {
            throw SolveException.Invalid(Spelling.Unknown($"key in {title}", unknown, keys));
        }
    }

    public Section Child(string key) => new(this[key], $"\"{key}\"", folder);

    public string Text(string key) =>
        this[key].ValueKind == JsonValueKind.String ? this[key].GetString()! : throw SolveException.Invalid($"\"{key}\" must be a string");

    public Matrix<double> Matrix(string key) => ReadMatrix(key, this[key]);

    public Matrix<double>? OptionalMatrix(string key) => Has(key) ? Matrix(key) : null;

    private JsonElement this[string key] => Has(key) ? entries[key] : throw SolveException.Invalid($"the key \"{key}\" is missing from {title}");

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
