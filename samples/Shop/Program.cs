using Microsoft.EntityFrameworkCore;
using Phased;
using Shop;

var builder = WebApplication.CreateBuilder(args);
var settings = builder.Configuration;

builder.Services.AddDbContext<ShopDb>(options =>
{
    if (settings.GetConnectionString("Postgres") is { Length: > 0 } postgres)
    {
        options.UseNpgsql(postgres);
    }
    else
    {
        options.UseSqlite(settings.GetConnectionString("Sqlite"));
    }
});

var events = builder.Services.AddEvents().AddPersistence<ShopDb>().AddDashboard();
if (settings.GetConnectionString("RabbitMq") is { Length: > 0 } broker)
{
    events.AddRabbitMq(options =>
    {
        options.Uri = new Uri(broker);
        options.Service = "shop";
        options.Publish<OrderPlaced>();
    });
}

builder.Services.AddScoped<Checkout>().AddScoped<Invoices>().AddScoped<Timeline>().AddValidation();
builder.Services.AddHealthChecks().AddEventChecks();

var app = builder.Build();
app.UseFileServer();

app.MapGet("/products", (ShopDb db) => db.Products.OrderBy(product => product.Price).ToListAsync());
app.MapPost("/orders", (OrderForm form, Checkout checkout) => checkout.PlaceAsync(form));
app.MapPost("/orders/{id}/payment", async (Guid id, Invoices invoices) => await invoices.PayAsync(id) ? Results.NoContent() : Results.Conflict());
app.MapGet("/orders/{id}", async (Guid id, ShopDb db) => await db.Orders.FindAsync(id) is { } order ? Results.Ok(order) : Results.NotFound());
app.MapGet("/orders/{id}/timeline", (Guid id, ShopDb db) => db.Steps.Where(step => step.OrderId == id).OrderBy(step => step.Id).ToListAsync());
app.MapGet("/timeline", (Timeline timeline, CancellationToken token) => TypedResults.ServerSentEvents(timeline.FollowAsync(token)));

app.MapHealthChecks("/health");
app.MapEventDashboard("/events"); // Outside Development it stays closed until you add .RequireAuthorization(...).

app.Run();
