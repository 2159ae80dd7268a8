using System.Reflection;
using System.Transactions;

namespace Phased;

/// <summary>Reads the scopes around the current <see cref="TransactionScope"/>, which System.Transactions does not show.</summary>
internal static class EnclosingScopes
{
    private const BindingFlags Hidden = BindingFlags.Instance | BindingFlags.Static | BindingFlags.NonPublic;
    private const int ParameterCount = 4;
    private const int ScopeParameter = 2;

    private static readonly MethodInfo? FindScope = typeof(Transaction).GetMethod("GetCurrentTransactionAndScope", Hidden);
    private static readonly FieldInfo? OuterScope = typeof(TransactionScope).GetField("_savedCurrentScope", Hidden);
    private static readonly FieldInfo? OuterTransaction = typeof(TransactionScope).GetField("_savedCurrent", Hidden);

    public static bool CanRead { get; } = !PrivateState.IsAvoided
        && FindScope?.GetParameters().Length == ParameterCount
        && OuterScope is not null
        && OuterTransaction is not null;

    /// <summary>The transactions that the current scope and those around it have suspended. Empty if they cannot be read.</summary>
    public static IEnumerable<Transaction> FindTransactions()
    {
        if (!CanRead)
        {
            yield break;
        }

        var arguments = new object?[ParameterCount];
        FindScope!.Invoke(null, arguments);
        for (var scope = arguments[ScopeParameter]; scope is TransactionScope; scope = OuterScope!.GetValue(scope))
        {
            if (OuterTransaction!.GetValue(scope) is Transaction outer)
            {
                yield return outer;
            }
        }
    }
}
