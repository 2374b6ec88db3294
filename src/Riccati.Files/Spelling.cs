namespace Riccati.Files;

internal static class Spelling
{
    /// <summary>The complaint about an unknown name, with the known ones.</summary>
    public static string Unknown(string what, string name, IEnumerable<string> known) =>
        $"unknown {what}: \"{name}\"; the choices are {string.Join(", ", known)}";
}
