namespace Riccati.Files.Kinds;

/// <summary>A problem whose data have been read, waiting for a method.</summary>
internal delegate Result Solver(string method, SolveOptions? options);

internal sealed record Key(string Name, string Meaning);

internal sealed record Method(string Name, string Summary);

/// <summary>One kind of problem file: its keys, its methods, and the way from its data to a solver.</summary>
internal sealed record Kind(string Name, string Statement, IReadOnlyList<Key> Keys, IReadOnlyList<Method> Methods, Func<Section, Solver> Read)
{
    public static Kind Of<TMethod, TSolution>(
        string name,
        string statement,
        Key[] keys,
        (TMethod Method, string Summary)[] methods,
        Func<Section, Equation<TMethod, TSolution>> read,
        Action<TSolution, Outputs> describe)
        where TMethod : struct, Enum
        where TSolution : Solution =>
        new(name, statement, keys, [.. methods.Select(entry => new Method(Names.Of(entry.Method), entry.Summary))], data =>
        {
            var equation = read(data);
            return (method, options) => Result.Of(equation.TrySolve(methods.First(entry => Names.Of(entry.Method) == method).Method, options), describe);
        });
}
