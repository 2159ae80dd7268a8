using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>Ways around the operations of a method.</summary>
internal static class Operations
{
    public static IEnumerable<IOperation> Ancestors(this IOperation operation)
    {
        for (var parent = operation.Parent; parent is not null; parent = parent.Parent)
        {
            yield return parent;
        }
    }

    public static IOperation Root(this IOperation operation) => operation.Ancestors().LastOrDefault() ?? operation;

    /// <summary>The nearest lambda or local function around an operation, or else the body of its member.</summary>
    public static IOperation Function(this IOperation operation) =>
        operation.Ancestors().FirstOrDefault(IsNestedFunction) ?? operation.Root();

    /// <summary>
    /// The operations of a function, each after its operands, without the insides of the functions that it declares.
    /// </summary>
    public static IEnumerable<IOperation> OwnOperations(this IOperation function) =>
        function.Descendants()
            .Where(operation => operation.Function() == function)
            .OrderBy(operation => operation.Syntax.Span.End);

    public static bool Contains(this IOperation outer, IOperation inner) => outer == inner || inner.Ancestors().Contains(outer);

    /// <summary>What a method is called on, be it an instance method or an extension method.</summary>
    public static IOperation? Receiver(this IInvocationOperation call) =>
        call.TargetMethod.IsExtensionMethod ? call.Argument(0) : call.Instance;

    /// <summary>The argument of a parameter, wherever a named argument is written.</summary>
    public static IOperation Argument(this IInvocationOperation call, int parameter) =>
        call.Arguments.First(argument => argument.Parameter?.Ordinal == parameter).Value;

    /// <summary>Whether a symbol is declared in a namespace, or in one below it.</summary>
    public static bool IsIn(this ISymbol? symbol, string space) => IsOrIsBelow(symbol?.ContainingNamespace?.ToDisplayString(), space);

    /// <summary>
    /// Whether a symbol comes from an assembly of that name, or of a name below it. Users put code in others'
    /// namespaces.
    /// </summary>
    public static bool IsFrom(this ISymbol? symbol, string assembly) => IsOrIsBelow(symbol?.ContainingAssembly?.Name, assembly);

    private static bool IsOrIsBelow(string? dottedName, string outer) =>
        dottedName is not null && (dottedName == outer || dottedName.StartsWith(outer + ".", StringComparison.Ordinal));

    private static bool IsNestedFunction(IOperation operation) =>
        operation is IAnonymousFunctionOperation or ILocalFunctionOperation;
}
