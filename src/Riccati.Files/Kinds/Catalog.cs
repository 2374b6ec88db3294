namespace Riccati.Files.Kinds;

/// <summary>Every kind of problem file. The list is lazy, so that a command pays only for the kinds before its own.</summary>
internal static class Catalog
{
    private static readonly Func<IEnumerable<Kind>>[] Families =
    [
        StandardKinds.All,
        StochasticKinds.All,
        WeaklyCoupledStochasticKinds.All,
        JumpKinds.All,
        () => [CustomKind.Create()],
        () => [IndefiniteKind.Create()],
        () => [CoupledSteinKind.Create()],
        DesignKinds.All,
        () => [TransportKind.Create()],
        () => [BandedKind.Create()],
        ProjectedKinds.All,
        MultiscaleKinds.All,
        ReducedLqgKinds.All,
        EstimatorKinds.All,
    ];

    public static IEnumerable<Kind> Kinds => Families.SelectMany(family => family());

    public static Kind Find(string name) =>
        Kinds.FirstOrDefault(kind => Spelling.Same(kind.Name, name))
        ?? throw SolveException.Invalid(Spelling.Unknown("equation", name, Kinds.Select(kind => kind.Name)));
}
