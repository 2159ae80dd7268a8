using System.Data.Common;
using Dapper;

namespace Phased.Outbox.Node;

public sealed class DapperData(Tenant tenant, ITransactions transactions) : IData
{
    public async Task WriteAsync(Fact[] facts, Func<Task> fire, Manner manner, Ending ending)
    {
        await using var connection = tenant.CreateConnection();
        async Task InsertAndFireAsync()
        {
            const string Insert = "insert into facts values (@Id, @Node, @Kind, @Subject, @Step, @DueAt)";
            await connection.ExecuteAsync(Insert, facts, transactions.Current?.DbTransaction);
            await fire();
        }

        await using var transaction = manner == Manner.Explicit ? await transactions.For(connection).BeginAsync() : null;
        await (manner == Manner.Usual ? transactions.For(connection).RunAsync((_, _) => InsertAndFireAsync()) : InsertAndFireAsync());
        if (ending == Ending.Commit && transaction is not null)
        {
            await transaction.CommitAsync();
        }
    }

    public Task AddAsync(Effect[] effects, CancellationToken token) =>
        ExecuteAsync("insert into effects values (@Id, @CallId, @Node, @Observer, @MadeAt, @Fact)", effects, token);

    public Task ChangeAccountAsync(CancellationToken token) => ExecuteAsync("update accounts set balance = 1 where id = 1", null, token);

    private Task<int> ExecuteAsync(string sql, object? parameters, CancellationToken token)
    {
        DbTransaction transaction = transactions.Current!.DbTransaction!;
        return transaction.Connection!.ExecuteAsync(new CommandDefinition(sql, parameters, transaction, cancellationToken: token));
    }
}
