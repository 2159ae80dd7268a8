using System.Runtime.CompilerServices;

/// <summary>Assertions for programs that have no test framework. A failed one ends the program with an error.</summary>
internal static class Check
{
    public static void Equal<T>(T expected, T actual, [CallerArgumentExpression(nameof(actual))] string what = "")
    {
        if (!EqualityComparer<T>.Default.Equals(expected, actual))
        {
            throw new InvalidOperationException($"{what}\n  expected: {expected}\n  actual:   {actual}");
        }
    }

    public static void Sequence<T>(T[] expected, IEnumerable<T> actual, [CallerArgumentExpression(nameof(actual))] string what = "") =>
        Equal(string.Join(" | ", expected), string.Join(" | ", actual), what);
}
