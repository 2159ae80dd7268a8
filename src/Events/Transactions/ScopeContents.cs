using System.Reflection;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>
/// Looks into a scope of Microsoft's container, which has no public list of what it has built. Asking the scope for a
/// service instead would build it. With any other container the answer is null, and the caller has to ask.
/// </summary>
internal static class ScopeContents
{
    private const string Assembly = "Microsoft.Extensions.DependencyInjection";
    private const string ScopeName = Assembly + ".ServiceLookup.ServiceProviderEngineScope";
    private const string Scope = ScopeName + ", " + Assembly;

    private static readonly Type? Readable = FindReadable();

    /// <summary>Whether the scope has been disposed, or null if it does not show.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool? IsDisposed(IServiceProvider scope) => scope.GetType() == Readable ? DisposedOf(scope) : null;

    /// <summary>The disposable services that the scope has built, or null if it does not show them. It may grow while it is read.</summary>
    public static IReadOnlyList<object?>? Disposables(IServiceProvider scope) =>
        scope.GetType() == Readable ? (IReadOnlyList<object?>?)DisposablesOf(scope) ?? [] : null;

    private static Type? FindReadable()
    {
        const BindingFlags Private = BindingFlags.Instance | BindingFlags.NonPublic;
        var type = Type.GetType(Scope, throwOnError: false);
        return type?.GetField("_disposed", Private)?.FieldType == typeof(bool) && type.GetField("_disposables", Private)?.FieldType == typeof(List<object>)
            ? type
            : null;
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_disposed")]
    private static extern ref bool DisposedOf([UnsafeAccessorType(Scope)] object scope);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_disposables")]
    private static extern ref List<object>? DisposablesOf([UnsafeAccessorType(Scope)] object scope);
}
