namespace Riccati.Files.Kinds;

/// <summary>Every kind of problem file. The list is lazy, so that a command pays only for the kinds before its own.</summary>
internal static class Catalog
{
    public static IEnumerable<Kind> Kinds
    {
        get
        {
            foreach (var kind in StandardKinds.All())
            {
                yield return kind;
            }

            yield return CustomKind.Create();
        }
    }

    public static Kind Find(string name) =>
        Kinds.FirstOrDefault(kind => kind.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw SolveException.Invalid(Spelling.Unknown("equation", name, Kinds.Select(kind => kind.Name)));
}
