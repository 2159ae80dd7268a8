using System.Data.Common;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace Phased;

/// <summary>
/// A piece of SQL, written as an interpolated string. Another piece in a hole is inlined; every other value becomes a
/// parameter, so no text can be taken for SQL by accident.
/// </summary>
[InterpolatedStringHandler]
internal sealed class Sql
{
    /// <summary>Unlike any of EF Core's, since a statement may share a command with them.</summary>
    public const string ParameterName = "phased_";

    [ThreadStatic]
    private static StringBuilder? _builder;

    private readonly List<(string? Text, object? Value)> _parts;

    public Sql(int literalLength, int formattedCount) => _parts = new(Math.Min(literalLength, formattedCount + 1) + formattedCount);

    public static Sql Empty { get; } = Raw("");

    public static Sql Raw(string text)
    {
        var sql = new Sql(text.Length, 0);
        sql.AppendLiteral(text);
        return sql;
    }

    /// <summary>A number in the text, where the planner must see it to use a filtered index.</summary>
    public static Sql Literal(long number) => Raw(number.ToString(CultureInfo.InvariantCulture));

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

    public void AppendLiteral(string text) => _parts.Add((text, null));

    public void AppendFormatted(object? value) => _parts.Add(value switch
    {
        null => ("NULL", null),
        RowState state => (null, Literal((long)state)),
        _ => (null, value),
    });

    /// <summary>Adds the text and the parameters to those that the command has.</summary>
    public void AppendTo(DbCommand command, string parameterPrefix)
    {
        var text = (_builder ?? new StringBuilder()).Append(command.CommandText);
        _builder = null;
        Write(text, command, parameterPrefix);
        command.CommandText = text.ToString();
        _builder = text.Capacity <= 4096 ? text.Clear() : null;
    }

    /// <summary>Returns the same piece as one text, which is quicker to write many times. It must have no parameters.</summary>
    public Sql Flatten() => Raw(ToString());

    public override string ToString() => string.Concat(_parts.Select(part => part.Text ?? ((Sql)part.Value!).ToString()));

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
