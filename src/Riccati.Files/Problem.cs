using Riccati.Files.Formats;
using Riccati.Files.Kinds;

namespace Riccati.Files;

/// <summary>A problem file: the kind of equation and its data.</summary>
/// <example><code>Console.WriteLine(Problem.Load("pendulum.json").Solve().Values["K"]);</code></example>
public sealed class Problem
{
    private readonly Kind kind;
    private readonly Solver solver;

    private Problem(Kind kind, string? description, Solver solver) => (this.kind, Description, this.solver) = (kind, description, solver);

    /// <summary>The kind of equation, such as "care".</summary>
    public string Equation => kind.Name;

    /// <summary>The file's own description, if it has one.</summary>
    public string? Description { get; }

    /// <summary>The equation as its own class.</summary>
    internal object Typed => solver.Equation;

    /// <summary>Reads a problem file and the matrix files that it names.</summary>
    /// <exception cref="SolveException">A file is unreadable or malformed; the message names the key.</exception>
    public static Problem Load(string path)
    {
        using var document = JsonFile.Read(path);
        var root = new Section(document.RootElement, "the problem file", Path.GetDirectoryName(Path.GetFullPath(path))!);
        var kind = Catalog.Find(root.Text("equation"));
        return new(kind, root.Has("description") ? root.Text("description") : null, kind.Read(root));
    }

    /// <summary>Solves by the named method. Every failure but cancellation is reported in the result.</summary>
    public Result Solve(string method = "auto", SolveOptions? options = null) =>
        kind.Methods.FirstOrDefault(known => known.Name.Equals(method, StringComparison.OrdinalIgnoreCase)) is { } found
            ? solver.Solve(found.Name, options) with { Equation = Equation }
            : Result.Invalid(Spelling.Unknown($"method for {Equation}", method, kind.Methods.Select(known => known.Name))) with { Equation = Equation, Method = method };
}
