namespace Riccati.Files.Kinds;

/// <summary>A problem whose data have been read, and the way to solve it by a method's name.</summary>
internal sealed record Solver(object Equation, Func<string, SolveOptions?, Result> Solve);

/// <summary>A key of a problem file. A model file may hold both it and the key that it yields to, which is then used alone.</summary>
internal sealed record Key(string Name, string Meaning, string? YieldsTo = null)
{
    /// <summary>Whether the matrix has a column, and not a row, for each state.</summary>
    public bool IsOutput { get; init; } = Name is "C" or "Cs" or "C1" or "C2" or "Ci" or "Cp" or "L" or "Ls" or "G" or "J" or "Mp";
}

internal sealed record Method(string Name, string Summary);

/// <summary>One kind of problem file: its keys, its methods, and the way from the file to a solver.</summary>
internal sealed record Kind(string Name, string Statement, IReadOnlyList<Key> Keys, IReadOnlyList<Method> Methods, Func<Section, Solver> Read)
{
    private static readonly string[] CommonKeys = ["equation", "description", "data"];

    /// <summary>A kind whose keys are those of "data".</summary>
    public static Kind Of<TMethod, TSolution>(
        string name,
        string statement,
        Key[] keys,
        (TMethod Method, string Summary)[] methods,
        Func<Section, Equation<TMethod, TSolution>> read,
        Action<TSolution, Outputs> describe)
        where TMethod : struct, Enum
        where TSolution : Solution =>
        OfWholeFile(name, statement, [], methods, file => read(file.Child("data").AllowOnly([.. keys.Select(key => key.Name)]).WithOutputs([.. keys.Where(key => key.IsOutput).Select(key => key.Name)])), describe) with { Keys = keys };

    /// <summary>A kind whose keys stand at the top of the file.</summary>
    public static Kind OfWholeFile<TMethod, TSolution>(
        string name,
        string statement,
        Key[] keys,
        (TMethod Method, string Summary)[] methods,
        Func<Section, Equation<TMethod, TSolution>> read,
        Action<TSolution, Outputs> describe)
        where TMethod : struct, Enum
        where TSolution : Solution =>
        new(name, statement, keys, [.. methods.Select(entry => new Method(Names.Of(entry.Method), entry.Summary))], file =>
        {
            var equation = read(file.AllowOnly([.. CommonKeys, .. keys.Select(key => key.Name)]));
            return new(equation, (method, options) => Result.Of(equation.TrySolve(methods.First(entry => Names.Of(entry.Method) == method).Method, options), describe));
        });
}
