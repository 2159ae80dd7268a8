using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>Finds a value that means nothing, for a required column that the application has added to the outbox.</summary>
internal static class Placeholder
{
    /// <summary>MySQL's <c>timestamp</c> begins after the first second of 1970, in whichever time zone.</summary>
    private static readonly DateTime EarlyTime = DateTime.UnixEpoch.AddDays(1);

    /// <summary>Returns a literal in the provider's SQL, or null if none is known for the type.</summary>
    public static string? For(Type type, RelationalTypeMapping? mapping)
    {
        if (mapping is null)
        {
            return null;
        }

        var stored = mapping.Converter?.ProviderClrType ?? type;
        return ValuesOf(type, mapping).Select(value => TryWrite(() => mapping.GenerateSqlLiteral(value)))
            .Concat(ValuesOf(stored, mapping).Select(value => TryWrite(() => mapping.GenerateProviderValueSqlLiteral(value))))
            .FirstOrDefault(literal => literal is not (null or "NULL"));
    }

    private static object[] ValuesOf(Type declared, RelationalTypeMapping mapping) => WithoutNullable(declared) switch
    {
        var type when type == typeof(string) => [mapping.StoreType.Contains("json", StringComparison.OrdinalIgnoreCase) ? "{}" : ""],

        // PostgreSQL has a type for each kind, and takes no other.
        var type when type == typeof(DateTime) => [EarlyTime, DateTime.SpecifyKind(EarlyTime, DateTimeKind.Unspecified)],
        var type when type == typeof(DateTimeOffset) => [new DateTimeOffset(EarlyTime)],
        { IsEnum: true } type => [.. Enum.GetValues(type).Cast<object>().Take(1)],
        { IsArray: true } type => [Array.CreateInstance(type.GetElementType()!, 0)],
        var type when type.IsValueType || type.GetConstructor([]) is not null => [Activator.CreateInstance(type)!],
        _ => [],
    };

    private static Type WithoutNullable(Type type) => Nullable.GetUnderlyingType(type) ?? type;

    private static string? TryWrite(Func<string> write)
    {
        try
        {
            return write();
        }
        catch (Exception)
        {
            // The provider or the application's converter refuses this value, so the next one is tried.
            return null;
        }
    }
}
