using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Standard SQL for a provider that has no dialect of its own. EF Core supplies the query for the time.</summary>
internal sealed class PortableDialect(DbContext context) : SqlDialect
{
    protected internal override Sql? Now => null;

    protected internal override Sql ClockQuery { get; } =
        Sql.Raw(context.Database.SqlQueryRaw<int>("SELECT 1 AS Value").Select(_ => DateTime.UtcNow).ToQueryString());

    protected internal override bool NumbersRowsInOrder => false;

    public override string CreateScript(string? schema = null) =>
        throw new NotSupportedException("The tables of this provider come from EF Core's migrations.");

    protected internal override Sql Limit(int count) => $"OFFSET 0 ROWS FETCH NEXT {Sql.Literal(count)} ROWS ONLY";
}
