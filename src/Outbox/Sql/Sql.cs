using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace Phased.Extensibility;

/// <summary>
/// A piece of SQL, written as an interpolated string. Another piece in a hole is inlined; every other value becomes a
/// parameter, so no text can be taken for SQL by accident.
/// </summary>
[Experimental(Seams.DiagnosticId)]
[InterpolatedStringHandler]
public sealed class Sql(int literalLength, int formattedCount)
{
    [ThreadStatic]
    private static StringBuilder? _builder;

    private readonly List<(string? Text, object? Value)> _parts = new(Math.Min(literalLength, formattedCount + 1) + formattedCount);

    /// <summary>No SQL at all.</summary>
    public static Sql Empty { get; } = Raw("");

    private bool HasParameters => _parts.Exists(static part => part.Text is null && part.Value is not Sql { HasParameters: false });

    /// <summary>Takes a text for SQL, as it is.</summary>
    public static Sql Raw(string text)
    {
        var sql = new Sql(text.Length, 0);
        sql.AppendLiteral(text);
        return sql;
    }

    /// <summary>A number in the text, where the planner must see it to use a filtered index.</summary>
    public static Sql Literal(long number) => Raw(number.ToString(CultureInfo.InvariantCulture));

    /// <summary>Writes a piece for each item, with a separator between them.</summary>
    public static Sql Join<T>(string separator, IEnumerable<T> items, Func<T, Sql> write)
    {
        var sql = new Sql(0, 0);
        foreach (var item in items)
        {
            sql.AppendLiteral(sql._parts.Count == 0 ? "" : separator);
            sql.AppendFormatted(write(item));
        }

        return sql;
    }

    /// <summary>Called by the compiler for the text between holes.</summary>
    public void AppendLiteral(string text) => _parts.Add((text, null));

    /// <summary>Called by the compiler for a hole.</summary>
    public void AppendFormatted(object? value) => _parts.Add(value switch
    {
        null => ("NULL", null),
        RowState state => (null, Literal((long)state)),
        _ => (null, value),
    });

    /// <summary>The text, with a question mark for each parameter.</summary>
    public override string ToString() => string.Concat(_parts.Select(part => part.Text ?? (part.Value as Sql)?.ToString() ?? "?"));

    /// <summary>Returns the same piece as one text, which is quicker to write many times, unless it has parameters.</summary>
    internal Sql Flatten() => HasParameters ? this : Raw(ToString());

    /// <summary>Adds the text and the parameters to those that the command has.</summary>
    internal void AppendTo(DbCommand command, string parameterPrefix)
    {
        var text = (_builder ?? new StringBuilder()).Append(command.CommandText);
        _builder = null;
        Write(text, command, parameterPrefix);
        command.CommandText = text.ToString();
        _builder = text.Capacity <= 4096 ? text.Clear() : null;
    }

    private void Write(StringBuilder text, DbCommand command, string parameterPrefix)
    {
        foreach (var (literal, value) in _parts)
        {
            if (literal is not null)
            {
                text.Append(literal);
            }
            else if (value is Sql nested)
            {
                nested.Write(text, command, parameterPrefix);
            }
            else
            {
                var parameter = command.CreateParameter();
                parameter.ParameterName = string.Create(CultureInfo.InvariantCulture, $"{parameterPrefix}{command.Parameters.Count}");
                parameter.Value = value;
                command.Parameters.Add(parameter);
                text.Append(parameter.ParameterName);
            }
        }
    }
}
