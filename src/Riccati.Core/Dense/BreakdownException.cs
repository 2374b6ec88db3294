namespace Riccati.Dense;

/// <summary>An algorithm cannot go on with these numbers. Solvers turn it into a status; it never reaches a user.</summary>
internal sealed class BreakdownException(string reason) : Exception(reason);
